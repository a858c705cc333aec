import type { Observable, SchedulerLike } from 'rxjs';
import type { ReceiveOptions } from '../store';

/** Names a query. Keys are compared structurally, and one that is no array stands for `[key]`. */
export type QueryKey = readonly unknown[] | string | number | object;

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

/** The settings that a cache has and a query may override. Durations are milliseconds. */
export interface CachePolicy {
  /** How long a result is fresh. */
  ttl: number;
  /** For how long after that it is still served while it is refreshed. 0 by default. */
  staleWhileRevalidate?: number;
  /** How long an unused query is kept. By default 5 minutes, or until it expires if that is later. */
  keepUnused?: number;
  /**
   * How often to try again, twice by default. A function is given the number of failures so far,
   * and returns whether to retry or after how long.
   */
  retry?: number | ((failures: number, error: unknown) => boolean | number);
  /** When to refetch a watched query: on focus or reconnect if it is stale, or at an interval. */
  refetchOn?: { focus?: boolean; reconnect?: boolean; interval?: number };
}

/** The options of `createCache`. */
export interface CacheOptions extends CachePolicy {
  /** Beyond this many queries, the unused ones go, least recently used first. */
  maxQueries?: number;
  /** The source of time and timers, in place of `Date.now` and `setTimeout`. */
  scheduler?: SchedulerLike;
}

/** The options of one query. */
export interface QueryOptions<T> extends Partial<CachePolicy>, ReceiveOptions<T> {
  /** Lets rows that were added or edited locally join or leave the list. */
  includes?: (row: T) => boolean;
}
