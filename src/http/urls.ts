import { demand } from '../errors';

/** Resolves a URL that the app gave, against the page if there is one. */
export function toUrl(url: string | URL): URL {
  const page = globalThis as Partial<typeof globalThis>;
  demand(typeof url === 'string' || url instanceof URL, 'A URL is wanted', url);
  try {
    return new URL(url, page.document?.baseURI ?? page.location?.href);
  } catch {
    demand(false, 'Outside a page, a URL must be absolute', url);
  }
}

/** Resolves a link that a server gave. Undefined if it is no HTTP URL. */
export function resolveLink(link: string | URL, base: string): URL | undefined {
  try {
    const url = new URL(link, base);
    url.hash = '';
    return /^https?:$/.test(url.protocol) ? url : undefined;
  } catch {
    return undefined;
  }
}

/** The path without a closing slash, which servers add and drop at will. */
export function pathOf(url: string | URL): string {
  return new URL(url).pathname.replace(/\/$/, '');
}

/** The last segment of the path, still encoded. */
export function lastSegmentOf(url: string | URL): string {
  const path = pathOf(url);
  return path.slice(path.lastIndexOf('/') + 1);
}
