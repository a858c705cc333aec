import {
  type CachedQuery,
  type CachePort,
  type Key,
  type KeyFilter,
  matches,
  type Result,
  type StorageHook,
} from '../cache/port';
import { deepEqual } from '../identity/equal';
import type { Commit } from '../store/port';
import type { Codec } from './codec';
import { adoptResult, queryRecordOf, readQueryRecord } from './query-record';
import type { Scope } from './scope';
import type { SharedQueries } from './storage';
import { canonicalText, fromText, toText } from './values';

/** Shares query results between processes. Any failure leaves a query to the network. */
export class SharedBacking<T extends object> implements StorageHook<T> {
  readonly #cachePort: CachePort<T>;
  readonly #scope: Scope<T>;
  readonly #codec: Codec<T>;
  readonly #shared: SharedQueries;
  readonly #report: (action: string, error: unknown) => void;
  /** Results that the storage has, or that came from it. */
  readonly #known = new WeakSet<Result>();
  readonly #changed = new Set<CachedQuery<T>>();
  /** Until these have reached the storage, what it holds cannot be trusted. */
  readonly #unsent: KeyFilter[] = [];
  #work: Promise<unknown> = Promise.resolve();
  #isFollowing = false;

  constructor(
    cachePort: CachePort<T>,
    scope: Scope<T>,
    codec: Codec<T>,
    shared: SharedQueries,
    report: (action: string, error: unknown) => void,
  ) {
    this.#cachePort = cachePort;
    this.#scope = scope;
    this.#codec = codec;
    this.#shared = shared;
    this.#report = report;
    for (const entry of cachePort.queries()) this.changed(entry);
  }

  restore(entry?: CachedQuery<T>, isWanted = () => true): Promise<unknown> | undefined {
    if (!entry || this.#scope.skips(entry)) return undefined;
    return this.#lookUp(entry, isWanted).catch((error: unknown) =>
      this.#report('read a query from', error),
    );
  }

  changed(entry: CachedQuery<T>): void {
    if (this.#scope.skips(entry)) return;
    if (!this.#changed.size) queueMicrotask(() => void this.flush().catch(() => {}));
    this.#changed.add(entry);
  }

  /** A result that lists a row which was just saved is stored again. */
  committed({ steps }: Commit<T>): void {
    const saved = steps.filter(({ by }) => by === 'save');
    for (const entry of saved.length ? this.#cachePort.queries() : []) {
      if (!entry.result || !saved.some(({ handle }) => entry.lists(handle))) continue;
      this.#known.delete(entry.result);
      this.changed(entry);
    }
  }

  invalidated(filter: KeyFilter): Promise<unknown> | undefined {
    if (this.#isFollowing) return undefined;
    this.#unsent.push(filter);
    return this.flush().catch(() => {});
  }

  /** Takes in another process's invalidation, or with no message, all that may have been missed. */
  follow(message?: string): void {
    const { prefix, keys } = (message ? fromText(message) : { prefix: [] }) as {
      prefix?: Key;
      keys?: Key[];
    };
    const filter = prefix ?? ((key: Key) => !!keys?.some((each) => deepEqual(each, key)));
    this.#isFollowing = true;
    try {
      void this.#cachePort.invalidate(filter);
    } finally {
      this.#isFollowing = false;
    }
  }

  /** One after another, so that a result is never stored behind the invalidation that outdates it. */
  flush(): Promise<void> {
    const entries = [...this.#changed];
    this.#changed.clear();
    const done = this.#work.then(async () => {
      for (; this.#unsent.length; this.#unsent.shift()) await this.#invalidate(this.#unsent[0]);
      await Promise.all(entries.map((entry) => this.#store(entry)));
    });
    this.#work = done.catch((error: unknown) => {
      this.#report('write a query to', error);
      // Otherwise the list would grow for as long as the storage is down.
      if (this.#unsent.length > 100) this.#unsent.splice(0, Infinity, []);
    });
    return done;
  }

  async #invalidate(filter: KeyFilter): Promise<void> {
    const stored = (await this.#shared.names()).flatMap((name) => {
      try {
        return [{ name, key: fromText(name) as Key }];
      } catch {
        return [];
      }
    });
    const hit = stored.filter(({ key }) => matches(filter, key));
    // A function cannot be sent, so the keys that it is known to match are.
    const keys = [...hit, ...this.#cachePort.queries()]
      .map(({ key }) => key)
      .filter((key) => matches(filter, key));
    const message = toText(typeof filter === 'function' ? { keys } : { prefix: filter });
    await this.#shared.invalidate(
      hit.map(({ name }) => name),
      message,
    );
  }

  async #store(entry: CachedQuery<T>): Promise<void> {
    const { store: port, clock } = this.#cachePort;
    const { result, ttl, staleWhileRevalidate } = entry;
    if (!result || entry.forbidsStorage || result.isInvalid || this.#known.has(result)) return;
    const lifetime = result.updatedAt + ttl + staleWhileRevalidate - clock.now();
    if (lifetime <= 0) return;
    const rows = entry.serverHandles().map((handle) => port.original(handle));
    await this.#shared.set(
      canonicalText(entry.key),
      this.#codec.encode(1, queryRecordOf(entry, rows)),
      lifetime,
    );
    this.#known.add(result);
  }

  async #lookUp(entry: CachedQuery<T>, isWanted: () => boolean): Promise<void> {
    const { store: port } = this.#cachePort;
    const { result } = entry;
    if (this.#unsent.length) return void this.flush().catch(() => {});
    const { askedAt, end } = port.beginRequest();
    try {
      const text = await this.#shared.get(canonicalText(entry.key));
      if (text === undefined || !isWanted() || entry.result !== result) {
        return;
      }
      const record = readQueryRecord(this.#codec.decode(1, text), true);
      const at = record.result.updatedAt;
      if (at <= (result?.updatedAt ?? -Infinity)) return;
      port.transact((tx) => {
        const rows = (record.rows as T[]).map((row) => {
          const handle = port.source.handleOf(row);
          return (port.facts(handle).receivedAt > at && port.original(handle)) || row;
        });
        const handles = tx.receive(rows, {
          askedAt,
          receivedAt: at,
          partial: entry.options.partial,
        });
        this.#known.add(record.result);
        adoptResult(this.#cachePort, tx, entry, record, handles);
      });
    } finally {
      end();
    }
  }
}
