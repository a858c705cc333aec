import type { Observable } from 'rxjs';
import type { ChangeSet } from '../collections/change-set';
import type { Ref } from '../store';
import type { Fetched, Fetcher, PageFetcher } from './fetcher';
import type { QueryKey, QueryOptions } from './options';

/** Where a query stands. */
export interface QueryState {
  /** `'error'` lasts until a request succeeds, and leaves earlier data in place. */
  readonly status: 'idle' | 'loading' | 'success' | 'error';
  readonly fetching: boolean;
  readonly stale: boolean;
  readonly error: unknown;
  /** When the data was fetched or last confirmed. */
  readonly updatedAt: number | undefined;
}

/** The options of `load`, `refetch` and `loadMore`. */
export interface LoadOptions {
  /** Withdraws this caller. The request is aborted if nobody else waits for it. */
  signal?: AbortSignal;
}

/** A cached, ordered list of the store's entities. */
export interface Query<T> {
  readonly key: readonly unknown[];
  /** Empty until there is data. Reading never fetches. */
  readonly items: readonly T[];
  /** Subscribing loads. It first emits once there is data, and a failed fetch never ends it. */
  readonly items$: Observable<readonly T[]>;
  /** The entities that joined, changed in and left this list. */
  readonly changes$: Observable<ChangeSet<T>>;
  readonly state: QueryState;
  readonly state$: Observable<QueryState>;
  /** The items: from the cache while they are fresh, otherwise from the network. */
  load(options?: LoadOptions): Promise<readonly T[]>;
  /** Always asks anew. Those who wait for an earlier request get this answer. */
  refetch(options?: LoadOptions): Promise<readonly T[]>;
  /** Marks the data stale, and refetches if it is watched. Resolves when that is over. */
  invalidate(): Promise<void>;
}

/** A query that grows a page at a time. */
export interface PagedQuery<T> extends Query<T> {
  /** Whether the last page loaded named another. */
  readonly hasMore: boolean;
  readonly hasMore$: Observable<boolean>;
  /** Appends the next page, if there is one, and resolves to all items. */
  loadMore(options?: LoadOptions): Promise<readonly T[]>;
}

/** Queries over one store. */
export interface Cache<T> {
  /** The same query for equal keys. The latest fetcher and options given for a key are used. */
  query(key: QueryKey, fetcher: Fetcher<T>, options?: QueryOptions<T>): Query<T>;
  query(
    key: QueryKey,
    fetcher: Fetcher<Partial<T>>,
    options: QueryOptions<T> & { partial: true },
  ): Query<T>;
  pages<C>(key: QueryKey, fetchPage: PageFetcher<T, C>, options?: QueryOptions<T>): PagedQuery<T>;
  pages<C>(
    key: QueryKey,
    fetchPage: PageFetcher<Partial<T>, C>,
    options: QueryOptions<T> & { partial: true },
  ): PagedQuery<T>;
  /**
   * These entities, each with its own TTL. Only the missing and expired are asked for, and calls
   * that pass the same function in one tick become one request. Those not found are left out.
   */
  entities<R extends Ref<T>>(
    refs: Iterable<R>,
    fetchMany: (refs: R[], context: { readonly signal: AbortSignal }) => Fetched<T>,
    options?: { ttl?: number },
  ): Promise<T[]>;
  /**
   * Invalidates the queries whose key starts with a prefix or passes a test. With no argument it
   * invalidates every query and entity. Resolves when the refetches are over.
   */
  invalidate(test: (key: readonly unknown[]) => boolean): Promise<void>;
  invalidate(prefix?: QueryKey): Promise<void>;
  /** Empties the cache and its store, unsaved edits included: for a log-out. */
  clear(): void;
  /** Aborts all requests and completes all streams. The store keeps its entities. */
  dispose(): void;
}
