// Finding the next page, and noticing when the pages do not end.
import { show } from '../errors';
import { isObject } from '../identity/kind';
import { permanent } from './http-error';
import type { Incoming } from './incoming';
import { nextLinkOf } from './link-header';
import { resolveLink } from './urls';

type NextOption<B> = (body: B, response: Response) => string | URL | null | undefined;

/** Where Django REST Framework, JSON:API, HAL and OData put the link. */
interface Envelope {
  next?: unknown;
  links?: { next?: { href?: unknown } };
  _links?: { next?: { href?: unknown } };
  '@odata.nextLink'?: unknown;
}

const MOST_PAGES = 10_000;

function linkInBody(body: unknown): unknown {
  if (!isObject(body)) return undefined;
  const { next, links, _links, '@odata.nextLink': odata } = body as Envelope;
  // These names also hold page numbers and cursors, which only the app can turn into a URL.
  const isUrl = (link: unknown): boolean =>
    typeof link === 'string' && /^(https?:|[/?])/i.test(link);
  return odata || [next, links?.next, links?.next?.href, _links?.next?.href].find(isUrl);
}

function linkInHeader(page: Incoming): string | undefined {
  try {
    return nextLinkOf(page.response.headers, page.url);
  } catch (cause) {
    throw page.failure('its Link header is malformed.', { cause });
  }
}

/** The URL of the page after this one. `bodyOf` is called only if the body is needed. */
export function nextPageOf<B>(
  page: Incoming,
  bodyOf: () => unknown,
  next: NextOption<B> | undefined,
): URL | undefined {
  let link: unknown;
  if (next) {
    const body = bodyOf();
    link = body === undefined ? undefined : page.apply('next', next, body);
  } else {
    link = linkInHeader(page) ?? linkInBody(bodyOf());
  }
  if (!link) return undefined;
  const url = (typeof link === 'string' || link instanceof URL) && resolveLink(link, page.url);
  if (url) return url;
  throw permanent(page.failure(`its next link is not an HTTP URL: ${show(link)}.`));
}

/** The pages of one list in the order of their links. */
export class PageTrail {
  readonly #positions = new Map<string, number>();

  /** Refuses a link that leads back, or past the limit. A page may be asked for more than once. */
  follow(page: Incoming, next: URL): void {
    const position = this.#positionOf(page.request.url);
    const leadsBack = this.#positionOf(next) <= position;
    if (!leadsBack && position + 1 < MOST_PAGES) return;
    const reason = leadsBack
      ? `${next.href} was a page already`
      : `the limit is ${MOST_PAGES} pages`;
    throw permanent(page.failure(`its next links do not come to an end: ${reason}.`));
  }

  #positionOf(url: URL): number {
    const position = this.#positions.get(url.href) ?? this.#positions.size;
    this.#positions.set(url.href, position);
    return position;
  }
}
