import type { EntityFetcher } from '../cache';
import type { HttpOptions } from './exchange';
import { fetchedRowOf, GONE } from './replies';
import { conditionalGet, type HttpCachingOptions } from './revalidation';
import { toUrl } from './urls';

/** The options of `httpEntity`. `B` is the type of the parsed body. */
export interface HttpEntityOptions<T, B = unknown> extends HttpOptions, HttpCachingOptions {
  /** Takes the row out of an envelope. Null says that the server has none. */
  select?: (body: B, response: Response) => T | null;
}

/** A fetcher for `cache.entity` that GETs one row. A 404 or 410 says that the server removed it. */
export function httpEntity<T, B = unknown>(
  url: string | URL,
  options: HttpEntityOptions<T, B> = {},
): EntityFetcher<T> {
  return async ({ signal, freshness = {} }): Promise<T | null> => {
    const target = toUrl(url);
    const request = { method: 'GET', url: target, trusted: target.origin, signal, accepts: GONE };
    const incoming = await conditionalGet(options, request, freshness);
    // After a 304 the cache ignores what is returned.
    if (freshness.unchanged) return null;
    // The ETag of an error page stands for no row.
    if (!incoming.response.ok) freshness.validators = undefined;
    return fetchedRowOf(incoming, options.select);
  };
}
