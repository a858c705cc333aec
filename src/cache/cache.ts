import type { Observable } from 'rxjs';
import type { ChangeSet } from '../collections/change-set';
import type { Ref } from '../store';
import type { EntityFetcher, Fetched, MetaFetcher, PageFetcher, RowsFetcher } from './fetcher';
import type { CachePolicy, QueryKey, QueryOptions } from './options';

/** Where a query stands. */
export interface QueryState {
  /**
   * `'error'` leaves earlier data in place. It lasts until a request succeeds, or until all who
   * watched the items have left.
   */
  readonly status: 'idle' | 'loading' | 'success' | 'error';
  /** Whether a request is under way, also behind data that is shown. */
  readonly fetching: boolean;
  /** Whether the data is missing, has expired or was invalidated. */
  readonly stale: boolean;
  /** What the fetcher threw, while the status is `'error'`. */
  readonly error: unknown;
  /** When the data was fetched or last confirmed. */
  readonly updatedAt: number | undefined;
}

/** The options of `load`, `refetch` and `loadMore`. */
export interface LoadOptions {
  /** Withdraws this caller. The request is aborted if nobody else waits for it. */
  signal?: AbortSignal;
}

/** A cached, ordered list of the store's entities. `M` is the type of its `meta`. */
export interface Query<T, M = unknown> {
  /** Its key, as an array. */
  readonly key: readonly unknown[];
  /** Empty until there is data. Reading never fetches. */
  readonly items: readonly T[];
  /** Subscribing loads. It first emits once there is data, and a failed fetch never ends it. */
  readonly items$: Observable<readonly T[]>;
  /** The entities that joined, changed in and left this list. */
  readonly changes$: Observable<ChangeSet<T>>;
  /** What the fetcher gave beside the rows, such as a total. Undefined until there is data. */
  readonly meta: M | undefined;
  /** `meta`, now and whenever it differs. */
  readonly meta$: Observable<M | undefined>;
  /** Whether it is loading, stale or has failed. */
  readonly state: QueryState;
  /** `state`, now and whenever it differs. */
  readonly state$: Observable<QueryState>;
  /** The items: from the cache while they are fresh, otherwise from the network. */
  load(options?: LoadOptions): Promise<readonly T[]>;
  /** Always asks anew. Those who wait for an earlier request get this answer. */
  refetch(options?: LoadOptions): Promise<readonly T[]>;
  /** Marks the data stale, and refetches if it is watched. Resolves when that is over. */
  invalidate(): Promise<void>;
}

/** A query that grows a page at a time. */
export interface PagedQuery<T, M = unknown> extends Query<T, M> {
  /** Whether the last page loaded named another. */
  readonly hasMore: boolean;
  /** `hasMore`, now and whenever it differs. */
  readonly hasMore$: Observable<boolean>;
  /** Appends the next page, if there is one, and resolves to all items. */
  loadMore(options?: LoadOptions): Promise<readonly T[]>;
}

/** A query of one entity. */
export interface EntityQuery<T> {
  /** The key that the cache has made from the ref. */
  readonly key: readonly unknown[];
  /** What the store has, also before this query has loaded. Reading never fetches. */
  readonly item: T | undefined;
  /** Subscribing loads. It first emits once there is an entity, or the answer that there is none. */
  readonly item$: Observable<T | undefined>;
  /** Whether it is loading, stale or has failed. */
  readonly state: QueryState;
  /** `state`, now and whenever it differs. */
  readonly state$: Observable<QueryState>;
  /** The entity: from the cache while it is fresh, otherwise from the network. */
  load(options?: LoadOptions): Promise<T | undefined>;
  /** Always asks anew. Those who wait for an earlier request get this answer. */
  refetch(options?: LoadOptions): Promise<T | undefined>;
  /** Marks the data stale, and refetches if it is watched. Resolves when that is over. */
  invalidate(): Promise<void>;
}

/** Queries over one store. */
export interface Cache<T> {
  /** The same query for equal keys. The latest fetcher and options given for a key are used. */
  query(key: QueryKey, fetcher: RowsFetcher<T>, options?: QueryOptions<T>): Query<T>;
  /** The same for partial rows, each of which keeps the fields that it lacks. */
  query(
    key: QueryKey,
    fetcher: RowsFetcher<Partial<T>>,
    options: QueryOptions<T> & { partial: true },
  ): Query<T>;
  /** The same for a fetcher that gives `{ rows, meta }`. */
  query<M>(key: QueryKey, fetcher: MetaFetcher<T, M>, options?: QueryOptions<T>): Query<T, M>;
  /** The same for partial rows with `meta`. */
  query<M>(
    key: QueryKey,
    fetcher: MetaFetcher<Partial<T>, M>,
    options: QueryOptions<T> & { partial: true },
  ): Query<T, M>;
  /** A query that grows a page at a time. Each page names the cursor of the next. */
  pages<C, M = unknown>(
    key: QueryKey,
    fetchPage: PageFetcher<T, C, M>,
    options?: QueryOptions<T>,
  ): PagedQuery<T, M>;
  /** The same for partial rows, each of which keeps the fields that it lacks. */
  pages<C, M = unknown>(
    key: QueryKey,
    fetchPage: PageFetcher<Partial<T>, C, M>,
    options: QueryOptions<T> & { partial: true },
  ): PagedQuery<T, M>;
  /**
   * The same query for refs of one identity. Null from the fetcher, or an error with status 404 or
   * 410, says that the server removed the entity.
   */
  entity(
    ref: Ref<T>,
    fetchOne: EntityFetcher<T>,
    options?: Partial<CachePolicy> & { partial?: boolean },
  ): EntityQuery<T>;
  /** The same for a partial row, which keeps the fields that it lacks. */
  entity(
    ref: Ref<T>,
    fetchOne: EntityFetcher<Partial<T>>,
    options: Partial<CachePolicy> & { partial: true },
  ): EntityQuery<T>;
  /**
   * These entities, each with its own TTL. Only the missing and expired are asked for, and calls
   * that pass the same function in one tick become one request, or several of at most `batchSize`
   * refs. An entity that the reply leaves out is taken to be gone.
   */
  entities<R extends Ref<T>>(
    refs: Iterable<R>,
    fetchMany: (refs: R[], context: { readonly signal: AbortSignal }) => Fetched<T>,
    options?: { ttl?: number; batchSize?: number },
  ): Promise<T[]>;
  /**
   * Invalidates the queries whose key starts with a prefix or passes a test. With no argument it
   * invalidates every query and entity. Resolves when the refetches are over.
   */
  invalidate(test: (key: readonly unknown[]) => boolean): Promise<void>;
  /** The same for a prefix, in which an object need name only some fields, or for everything. */
  invalidate(prefix?: QueryKey): Promise<void>;
  /** Empties the cache and its store, unsaved edits included: for a log-out. */
  clear(): void;
  /** Aborts all requests and completes all streams. The store keeps its entities. */
  dispose(): void;
}
