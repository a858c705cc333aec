import { KeyMap } from '../collections/key-map';
import { structural } from '../identity/structural';
import type { PortTransaction } from '../store/port';
import { type CacheContext, collectionTime } from './context';
import { Entry } from './entry';
import { copyKey, type Key } from './keys';

const QUERIES_SWEPT_A_MILLISECOND = 100;

/** A cache's entries: makes them, collects the unused, and prompts the watched. */
export class Housekeeping<T extends object> {
  readonly entries = new KeyMap<Key, Entry<T>>(structural);
  readonly #context: CacheContext<T>;
  /** Least recently used first. */
  readonly #unused = new Set<Entry<T>>();
  readonly #watched = new Set<Entry<T>>();
  /** Removes the page's listeners, which are there only while something is watched. */
  #unlisten: (() => void) | undefined;

  constructor(context: CacheContext<T>) {
    this.#context = context;
  }

  entryFor(key: Key): Entry<T> {
    let entry = this.entries.get(key);
    if (!entry) {
      entry = new Entry(this.#context, copyKey(key));
      this.entries.set(entry.key, entry);
      this.touch(entry);
    }
    return entry;
  }

  touch(entry: Entry<T>): void {
    const { clock, alarm, lifetime } = this.#context;
    const { watchers, isFetching } = entry.requester;
    entry.usedAt = clock.now();
    this.#unused.delete(entry);
    if (!watchers && !isFetching && !entry.readers && !entry.isCollected) this.#unused.add(entry);
    this.#watched[watchers ? 'add' : 'delete'](entry);
    if (this.#watched.size) this.#unlisten ??= this.#listen();
    else this.#unlisten = void this.#unlisten?.();
    if (lifetime.isOver) return;
    // Collecting at once would be a commit, and queries are made while a page renders.
    alarm.set(
      this.#isOverfull() && this.#unused.size ? entry.usedAt : this.#nextTime(entry, entry.usedAt),
    );
  }

  trim(tx: PortTransaction<T>): void {
    for (const entry of this.#unused) {
      if (!this.#isOverfull()) break;
      this.#collect(tx, entry);
    }
  }

  /** Returns when to sweep again. */
  sweep(tx: PortTransaction<T>, now: number): number {
    const { retention } = this.#context;
    let next = Infinity;
    this.trim(tx);
    for (const entry of this.#unused) {
      if (this.#nextTime(entry, now) <= now) {
        if (retention.isAllWatched && entry.listing.handles.length) entry.usedAt = now;
        else this.#collect(tx, entry);
      }
      // At least a second, for an entry that is spared although `keepUnused` is 0.
      if (!entry.isCollected) {
        next = Math.min(
          next,
          Math.max(this.#nextTime(entry, now), entry.usedAt === now ? now + 1000 : 0),
        );
      }
    }
    for (const entry of [...this.#watched]) {
      if (this.#pollTime(entry) <= now) {
        if (isHidden()) entry.requester.endedAt = now;
        else entry.requester.start();
      }
      next = Math.min(next, this.#nextTime(entry, now));
    }
    // A sweep reads every entry, so the more there are the less often it runs.
    return Math.max(next, now + Math.floor(this.entries.size / QUERIES_SWEPT_A_MILLISECOND));
  }

  #isOverfull(): boolean {
    return this.entries.size > (this.#context.options.maxQueries ?? Infinity);
  }

  #nextTime(entry: Entry<T>, now: number): number {
    const { options, ttl, usedAt, result } = entry;
    const updatedAt = result && !result.isInvalid ? Math.min(result.updatedAt, now) : -Infinity;
    if (this.#unused.has(entry)) return collectionTime({ ...options, ttl }, usedAt, updatedAt);
    const expiry = entry.requester.watchers && updatedAt + ttl > now ? updatedAt + ttl : Infinity;
    return Math.min(expiry, this.#pollTime(entry));
  }

  #pollTime({ options, requester, result }: Entry<T>): number {
    const interval = options.refetchOn?.interval;
    if (!interval || requester.isFetching || !requester.isWatched) return Infinity;
    return (
      Math.max(requester.endedAt, Math.min(result?.updatedAt ?? 0, this.#context.clock.now())) +
      interval
    );
  }

  #collect(tx: PortTransaction<T>, entry: Entry<T>): void {
    entry.isCollected = true;
    this.#unused.delete(entry);
    this.entries.delete(entry.key);
    entry.empty(tx);
  }

  #listen(): () => void {
    const prompt = (cause: 'focus' | 'reconnect') => (): void => {
      if (cause === 'focus' && isHidden()) return;
      // The commit also updates `stale`, for a device that slept through its timers.
      this.#context.port.transact(() => {
        for (const { options, requester } of [...this.#watched]) {
          if (options.refetchOn?.[cause] && requester.isWatched) requester.refresh();
        }
      });
    };
    const page = globalThis as Partial<typeof globalThis>;
    const hooks = [
      [page, 'focus', prompt('focus')],
      [page.document, 'visibilitychange', prompt('focus')],
      [page, 'online', prompt('reconnect')],
    ] as const;
    for (const [target, type, hook] of hooks) target?.addEventListener?.(type, hook);
    return () => hooks.forEach(([target, type, hook]) => target?.removeEventListener?.(type, hook));
  }
}

function isHidden(): boolean {
  return (globalThis as Partial<typeof globalThis>).document?.visibilityState === 'hidden';
}
