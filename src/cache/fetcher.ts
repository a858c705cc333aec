// What a fetcher is told, and what it may answer.
import type { Observable } from 'rxjs';

/** What a fetcher is told. */
export interface FetchContext {
  /** Aborts when the request is superseded or nobody waits for it any more. */
  readonly signal: AbortSignal;
  /** For fetchers that speak a protocol with caching rules of its own, as `httpFetcher` does. */
  readonly freshness?: Freshness;
}

/** A fetcher's way to say more than rows. It sets these fields before it resolves. */
export interface Freshness {
  /** Kept with the result and handed back with the next request. An ETag, for example. */
  validators?: Readonly<Record<string, string>> | undefined;
  /** Takes the place of the query's `ttl` for this result. */
  ttl?: number | undefined;
  /** Keeps this result, and the rows that only it lists, out of every storage and of `dehydrate`. */
  noStore?: boolean | undefined;
  /** Says that the cached rows still hold, so that what the fetcher returns is ignored. */
  unchanged?: boolean;
}

/** Rows now or later. An observable is gathered until it completes. */
export type Fetched<T> = Iterable<T> | PromiseLike<Iterable<T>> | Observable<T | readonly T[]>;

/** Asks the server for a query's rows. */
export type Fetcher<T> = (context: FetchContext) => Fetched<T>;

/** One page of rows. `next` is the cursor of the following page: null or undefined at the end. */
export interface Page<T, C> {
  readonly rows: Iterable<T>;
  readonly next?: C | null | undefined;
}

/** Asks the server for one page. The first has no cursor. */
export type PageFetcher<T, C> = (context: {
  readonly cursor: C | undefined;
  readonly signal: AbortSignal;
}) => Page<T, C> | PromiseLike<Page<T, C>> | Observable<Page<T, C>>;
