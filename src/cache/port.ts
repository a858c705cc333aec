// All that another folder may know of a cache.
import { demand } from '../errors';
import type { Store } from '../store';
import {
  type Handle,
  internalsOf,
  portOf,
  type PortTransaction,
  type StorePort,
} from '../store/port';
import type { Clock } from '../time/clock';
import type { Cache } from './cache';
import type { Key, KeyFilter } from './keys';
import type { CachePolicy, QueryOptions } from './options';
import type { Result } from './result';

export type { Freshness } from './fetcher';
export { type Key, type KeyFilter, matches } from './keys';
export type { CachePolicy } from './options';
export type { Result } from './result';

export interface CachePort<T extends object> {
  readonly store: StorePort<T>;
  readonly clock: Clock;
  readonly isDisposed: boolean;

  queries(): Iterable<CachedQuery<T>>;
  /** Finds or makes the query of a key. */
  queryFor(key: Key): CachedQuery<T>;

  /** Gives a query a stored result. `policy` applies until the app opens the query. */
  adopt(
    tx: PortTransaction<T>,
    query: CachedQuery<T>,
    result: Result,
    handles: readonly Handle[],
    policy?: CachePolicy,
  ): void;
  /** Drops a query's result, and with it the rows that nothing else keeps. */
  empty(tx: PortTransaction<T>, query: CachedQuery<T>): void;
  /** As `cache.invalidate` with a key or a query's `invalidate`: the storages hear `invalidated`. */
  invalidate(filter: KeyFilter): Promise<void>;
  /** Marks one query stale and refetches it if it is watched. The storages hear only `changed`. */
  markInvalid(query: CachedQuery<T>): void;
  /** Sets what the query shows inside `asRendered`. */
  setRendered(query: CachedQuery<T>, result: Result, handles: readonly Handle[]): void;
  /** Has an entity collected later, unless a list names it by then or it was given directly. */
  spareIfUnlisted(handle: Handle): void;

  /** Returns the way to stop. */
  addStorage(storage: StorageHook<T>): () => void;
}

/** The query of one key, as it is now. It is the same object until it is collected. */
export interface CachedQuery<T> {
  readonly key: Key;
  readonly result: Result | undefined;
  readonly options: QueryOptions<T> & CachePolicy;
  /** The result's own TTL, or else that of the options. */
  readonly ttl: number;
  /** For how long after its TTL the result may still be served. */
  readonly staleWhileRevalidate: number;
  isFresh(): boolean;
  /** The server said `no-store`: neither the result nor the rows that only it lists may be kept. */
  readonly forbidsStorage: boolean;

  /** The rows that the result lists. The query retains each once. A further page may add to it. */
  readonly handles: readonly Handle[];
  lists(handle: Handle): boolean;
  /** The list as the server would give it now, as far as is known. Each has an original. */
  serverHandles(): Handle[];
  /**
   * The list that should come back after a reload: the server's, and in their places the edited
   * rows that the server removed. Those have a current value and no original.
   */
  handlesToStore(): Handle[];

  /** Whether the app has asked for this key, as opposed to a storage having brought it. */
  readonly isOpened: boolean;
  readonly isCollected: boolean;
  readonly isWatched: boolean;
  readonly isFetching: boolean;
  readonly failure: { readonly error: unknown } | undefined;
}

/** How a storage takes part in a cache. */
export interface StorageHook<T> {
  /**
   * Called before the network is asked for a query or, with no arguments, for entities. Returns a
   * promise if stored data may yet arrive. `isWanted` turns false once that request is superseded,
   * given up or invalidated.
   */
  restore(query?: CachedQuery<T>, isWanted?: () => boolean): Promise<unknown> | undefined;
  /** The query's result or list was replaced, invalidated or collected. */
  changed(query: CachedQuery<T>): void;
  /** The storage may hold more queries that match than the cache does. */
  invalidated(filter: KeyFilter): Promise<unknown> | undefined;
  /** `cache.invalidate()` with no key has ended the TTL of every entity. */
  entitiesInvalidated?(): void;
}

/** The ports of an open store, and of the cache that must belong to it. */
export function portsOf<T extends object>(
  store: Store<T>,
  cache: Cache<T> | undefined,
): { port: StorePort<T>; cachePort: CachePort<T> | undefined } {
  const port = portOf(store);
  const cachePort =
    cache && internalsOf<{ cachePort: CachePort<T> }>(cache, 'cachePort', 'A cache').cachePort;
  const belongs = !cachePort || cachePort.store === port;
  demand(belongs, "This store's cache is wanted", "another store's");
  port.checkOpen();
  return { port, cachePort };
}
