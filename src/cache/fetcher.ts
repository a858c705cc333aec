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
  /**
   * An ETag, for example. They are handed back with the next request, as long as the store still
   * holds the rows that came with them.
   */
  validators?: Readonly<Record<string, string>> | undefined;
  /** Takes the place of the query's `ttl` for this result. */
  ttl?: number | undefined;
  /** Takes the place of the query's `staleWhileRevalidate`. 0 says `must-revalidate`. */
  staleWhileRevalidate?: number | undefined;
  /** Keeps this result, and the rows that only it lists, out of every storage and of `dehydrate`. */
  noStore?: boolean | undefined;
  /** Says that the cached rows and `meta` still hold, so that what the fetcher returns is ignored. */
  unchanged?: boolean;
}

/** One value, now or later. Of an observable, the last counts. */
type Eventually<V> = V | PromiseLike<V> | Observable<V>;

/** Rows now or later. An observable is gathered until it completes. */
export type Fetched<T> = Iterable<T> | PromiseLike<Iterable<T>> | Observable<T | readonly T[]>;

/** Asks the server for a query's rows. */
export type Fetcher<T> = (context: FetchContext) => Fetched<T>;

/** Rows, and what else the server says of them, such as a total. */
interface WithMeta<T, M> {
  readonly rows: Iterable<T>;
  readonly meta: M;
}

/** Asks the server for a query's rows and their `meta`. */
export type MetaFetcher<T, M> = (context: FetchContext) => Eventually<WithMeta<T, M>>;

/**
 * Takes what `Fetcher` takes. TypeScript infers an argument's types from the first overload that it
 * tries, so this also shows it the rows of a `MetaFetcher`, which then matches a later one.
 */
export type RowsFetcher<T> = (
  context: FetchContext,
) => Fetched<T> | WithMeta<T, never> | PromiseLike<Iterable<T> | WithMeta<T, never>>;

/** Asks the server for one entity. Null says that the server has none. */
export type EntityFetcher<T> = (context: FetchContext) => Eventually<T | null>;

/** One page of rows, and the way to the next. */
export interface Page<T, C, M = unknown> {
  /** The rows of this page, in order. */
  readonly rows: Iterable<T>;
  /** The cursor of the following page. Null or undefined at the end. */
  readonly next?: C | null | undefined;
  /** Becomes the query's `meta`. A page without it leaves that of the page before. */
  readonly meta?: M | undefined;
}

/** Asks the server for one page. The first has no cursor. */
export type PageFetcher<T, C, M = unknown> = (context: {
  readonly cursor: C | undefined;
  readonly signal: AbortSignal;
}) => Eventually<Page<T, C, M>>;
