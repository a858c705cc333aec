import type { Fetcher, PageFetcher } from '../cache';
import { show } from '../errors';
import { exchange, type HttpOptions, type Outgoing } from './exchange';
import type { Incoming } from './incoming';
import { nextPageOf, PageTrail } from './paging';
import { conditionalGet, type HttpCachingOptions } from './revalidation';
import { toUrl } from './urls';

/** The options of `httpPages`. `B` is the type of the parsed body. */
export interface HttpListOptions<T, B = unknown> extends HttpOptions {
  /** Takes the rows out of an envelope. It is not called for an empty body. */
  select?: (body: B, response: Response) => readonly T[];
  /**
   * The URL of the next page, which may be relative, or nothing at the end. By default it is the
   * `Link` header's, or else the body's `@odata.nextLink`, `next`, `links.next` or `_links.next`.
   */
  next?: (body: B, response: Response) => string | URL | null | undefined;
}

/** The options of `httpFetcher`. */
export interface HttpFetcherOptions<T, B = unknown>
  extends HttpListOptions<T, B>, HttpCachingOptions {
  /** Follows the next links to the end, and gives all rows as one result. `next` implies it. */
  allPages?: boolean;
}

/** The statuses that answer a GET. A 202, for one, says only that the list is being made. */
const COMPLETE = [200, 203, 204];

function rowsOf<T, B>(page: Incoming, body: unknown, { select }: HttpListOptions<T, B>): T[] {
  let rows: unknown = [];
  if (body !== undefined) rows = select ? page.apply('select', select, body) : body;
  if (!Array.isArray(rows)) {
    throw page.failure(
      `a list is wanted, but the body is ${show(body)}. Use select to find the rows in it.`,
    );
  }
  if (!rows.length && !COMPLETE.includes(page.response.status)) {
    throw page.failure('it has no rows, and that status does not say that the list is empty.');
  }
  return rows as T[];
}

/**
 * The pages after the first. They stay bytes until the last has come, because parsed rows take
 * several times the room, and endless pages would fill the heap before they reached `maxBytes`.
 */
async function laterPages<T, B>(
  options: HttpListOptions<T, B>,
  request: Outgoing,
  first: Incoming,
  firstBody: unknown,
): Promise<Incoming[]> {
  const trail = new PageTrail();
  const pages: Incoming[] = [];
  let previous = first;
  let bytesUsed = 0;
  let url = nextPageOf(first, () => firstBody, options.next);
  while (url) {
    trail.follow(previous, url);
    bytesUsed += previous.bytes.length;
    const page = await exchange(options, { ...request, url, bytesUsed });
    pages.push(page);
    previous = page;
    url = nextPageOf(page, () => page.json(), options.next);
  }
  return pages;
}

/** A fetcher that GETs a JSON list. A 304 renews the query's TTL with no parse and no diff. */
export function httpFetcher<T, B = unknown>(
  url: string | URL,
  options: HttpFetcherOptions<T, B> = {},
): Fetcher<T> {
  return async ({ signal, freshness = {} }): Promise<readonly T[]> => {
    const allPages = options.allPages ?? options.next !== undefined;
    const target = toUrl(url);
    const request = { method: 'GET', url: target, trusted: target.origin, signal };
    // The first page's validators say nothing of the pages after it.
    if (allPages) freshness.validators = undefined;
    const revalidate = allPages ? false : options.revalidate;
    const first = await conditionalGet({ ...options, revalidate }, request, freshness);
    if (freshness.unchanged) return [];

    const body = first.json();
    const rows = rowsOf(first, body, options);
    if (!allPages) return rows;
    const pages = await laterPages(options, request, first, body);
    return rows.concat(pages.flatMap((page) => rowsOf(page, page.json(), options)));
  };
}

/** A page fetcher for `cache.pages` that follows the next links. Its cursor is the next URL. */
export function httpPages<T, B = unknown>(
  url: string | URL,
  options: HttpListOptions<T, B> = {},
): PageFetcher<T, string> {
  let trail = new PageTrail();
  return async ({ cursor, signal }) => {
    // A refetch starts at the first page, and the links may be others by then.
    if (cursor === undefined) trail = new PageTrail();
    const page = await exchange(options, {
      method: 'GET',
      url: toUrl(cursor ?? url),
      trusted: toUrl(url).origin,
      signal,
    });
    const body = page.json();
    const rows = rowsOf(page, body, options);
    const next = nextPageOf(page, () => body, options.next);
    if (next) trail.follow(page, next);
    return { rows, next: next?.href };
  };
}
