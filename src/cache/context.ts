import type { Lifetime, PortTransaction, StorePort } from '../store/port';
import type { Alarm, Clock } from './clock';
import type { Entry } from './entry';
import type { Key, KeyFilter } from './keys';
import type { CacheOptions, CachePolicy } from './options';
import type { Retention } from './retention';

/** How persistence attaches to a cache. */
export interface Backing<T extends object> {
  /** Returns a promise if stored data may yet arrive, for this query or else for any entity. */
  restore(entry?: Entry<T>): Promise<unknown> | undefined;
  /** The entry's result was replaced, invalidated or collected. */
  changed(entry: Entry<T>): void;
  invalidated(filter: KeyFilter): Promise<unknown> | undefined;
}

/** What the parts of one cache share. */
export interface CacheContext<T extends object> {
  readonly port: StorePort<T>;
  readonly options: CacheOptions;
  readonly clock: Clock;
  readonly alarm: Alarm;
  readonly lifetime: Lifetime;
  readonly retention: Retention<T>;
  readonly backings: Set<Backing<T>>;
  /** Finds or makes the entry for a key. */
  entryFor(key: Key): Entry<T>;
  entries(): Iterable<Entry<T>>;
  /** To be called whenever an entry is used, or stops being used. */
  touch(entry: Entry<T>): void;
  /** Collects what is over `maxQueries`. */
  trim(tx: PortTransaction<T>): void;
  /** `filter` also goes to a storage, which may hold more. Pass the matching `entries` if known. */
  invalidate(filter: KeyFilter, entries?: readonly Entry<T>[]): Promise<void>;
  checkOpen(): void;
}

/** Undefined if there is nothing to wait for, so that a fetcher can be called synchronously. */
export function restoring<T extends object>(
  { backings }: CacheContext<T>,
  entry?: Entry<T>,
): Promise<unknown> | undefined {
  const waits = [...backings].flatMap((backing) => backing.restore(entry) ?? []);
  return waits.length ? Promise.all(waits) : undefined;
}

export const KEEP_UNUSED = 300_000;

/** When data that was fetched and last used at these times may be collected. */
export function collectionTime(policy: CachePolicy, usedAt: number, updatedAt = -Infinity): number {
  const { keepUnused, ttl, staleWhileRevalidate = 0 } = policy;
  if (keepUnused !== undefined) return usedAt + keepUnused;
  // Whoever sets a TTL of ten minutes expects a hit after nine, so the default waits for it.
  return Math.max(usedAt + KEEP_UNUSED, updatedAt + ttl + staleWhileRevalidate || 0);
}
