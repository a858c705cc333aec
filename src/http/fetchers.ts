import type { FetchContext, Fetcher, MetaFetcher, PageFetcher } from '../cache';
import { show } from '../errors';
import { exchange, type HttpOptions, type Outgoing } from './exchange';
import { reuseOf } from './headers';
import type { Incoming } from './incoming';
import { metaOf } from './meta';
import { nextPageOf, PageTrail } from './paging';
import { conditionalGet, type HttpCachingOptions } from './revalidation';
import { toUrl } from './urls';

/** The options of `httpPages`. `B` is the type of the parsed body, and `M` that of `meta`. */
export interface HttpListOptions<T, B = unknown, M = unknown> extends HttpOptions {
  /** Takes the rows out of an envelope. It is not called for an empty body. */
  select?: (body: B, response: Response) => readonly T[];
  /** What else the response says, such as a total. It becomes the query's `meta`. */
  meta?: (body: B, response: Response) => M;
  /**
   * The URL of the next page, which may be relative, or nothing at the end. By default it is the
   * `Link` header's, or else the body's `@odata.nextLink`, `next`, `links.next` or `_links.next`.
   */
  next?: (body: B, response: Response) => string | URL | null | undefined;
}

/** The options of `httpFetcher`. */
export interface HttpFetcherOptions<T, B = unknown, M = unknown>
  extends HttpListOptions<T, B, M>, HttpCachingOptions {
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

async function fetchList<T, B, M>(
  url: URL,
  options: HttpFetcherOptions<T, B, M>,
  { signal, freshness = {} }: FetchContext,
): Promise<{ rows: T[]; meta: M | undefined }> {
  const allPages = options.allPages ?? options.next !== undefined;
  const request = { method: 'GET', url, trusted: url.origin, signal };
  // The first page's validators say nothing of the pages after it.
  if (allPages) freshness.validators = undefined;
  const revalidate = allPages ? false : options.revalidate;
  const first = await conditionalGet({ ...options, revalidate }, request, freshness);
  if (freshness.unchanged) return { rows: [], meta: undefined };

  const firstBody = first.json();
  const lists = [rowsOf(first, firstBody, options)];
  let meta = metaOf(first, firstBody, options.meta, freshness);
  if (!allPages) return { rows: lists[0], meta };

  for (const page of await laterPages(options, request, first, firstBody)) {
    const body = page.json();
    lists.push(rowsOf(page, body, options));
    meta = metaOf(page, body, options.meta) ?? meta;
    const { noStore } = reuseOf(page.response.headers.get('cache-control') ?? '');
    if (options.cacheControl && noStore) freshness.noStore = true;
  }
  return { rows: lists.flat(), meta };
}

/** A fetcher that GETs a JSON list and its `meta`. A 304 renews both with no parse and no diff. */
export function httpFetcher<T, B = unknown, M = unknown>(
  url: string | URL,
  options: HttpFetcherOptions<T, B, M> & { meta: (body: B, response: Response) => M },
): MetaFetcher<T, M>;
/** A fetcher that GETs a JSON list. A 304 renews the query's TTL with no parse and no diff. */
export function httpFetcher<T, B = unknown>(
  url: string | URL,
  options?: HttpFetcherOptions<T, B>,
): Fetcher<T>;
export function httpFetcher<T, B>(
  url: string | URL,
  options: HttpFetcherOptions<T, B> = {},
): (context: FetchContext) => unknown {
  return async (context) => {
    const list = await fetchList(toUrl(url), options, context);
    return options.meta ? list : list.rows;
  };
}

/** A page fetcher for `cache.pages` that follows the next links. Its cursor is the next URL. */
export function httpPages<T, B = unknown, M = unknown>(
  url: string | URL,
  options: HttpListOptions<T, B, M> = {},
): PageFetcher<T, string, M> {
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
    const meta = metaOf(page, body, options.meta);
    return { rows, next: next?.href, ...(meta !== undefined && { meta }) };
  };
}
