import { KeyMap } from '../../collections/key-map';
import type { PortTransaction } from '../../store/port';
import type { Alarm } from '../../time/alarm';
import { copyKey, isEntityKey, type Key, keyStrategy } from '../keys';
import { collectionTime } from '../policy';
import { Entry, type EntryTable } from '../query/entry';
import type { Services } from '../query/services';
import type { ServerChanges } from './server-changes';
import { WatchedQueries } from './watched-queries';

const QUERIES_SWEPT_A_MILLISECOND = 100;
/** The least wait for an entry that was spared, as `keepUnused` may be 0. */
const SHORTEST_REPRIEVE = 1000;

/** A cache's entries by key. It makes them, and collects those that have gone unused. */
export class QueryTable<T extends object> implements EntryTable<T> {
  readonly #entries: KeyMap<Key, Entry<T>>;
  /** Least recently used first. */
  readonly #unused = new Set<Entry<T>>();
  readonly #watched: WatchedQueries<T>;
  readonly #services: Services<T>;
  readonly #alarm: Alarm;
  readonly #serverChanges: ServerChanges<T>;

  constructor(services: Services<T>, alarm: Alarm, serverChanges: ServerChanges<T>) {
    this.#entries = new KeyMap(keyStrategy(services.store.keying.strategy));
    this.#serverChanges = serverChanges;
    this.#services = services;
    this.#alarm = alarm;
    this.#watched = new WatchedQueries(services);
  }

  entries(): Iterable<Entry<T>> {
    return this.#entries.values();
  }

  entryFor(key: Key): Entry<T> {
    const held = this.#entries.get(key);
    if (held) return held;
    // An identity may go by reference, which a copy would lose.
    const ownKey = isEntityKey(key) ? key : copyKey(key);
    const entry = new Entry(this.#services, this, ownKey);
    this.#entries.set(entry.key, entry);
    this.noteUse(entry);
    return entry;
  }

  noteUse(entry: Entry<T>): void {
    const { clock, lifetime } = this.#services;
    const now = clock.now();
    entry.usedAt = now;
    this.#unused.delete(entry);
    if (!entry.isInUse && !entry.isCollected) this.#unused.add(entry);
    this.#serverChanges.update(entry);
    const watchedDue = this.#watched.update(entry, now);
    if (lifetime.isOver) return;

    // Collecting at once would be a commit, and queries are made while a page renders.
    if (this.#isOverfull() && this.#unused.size) this.#alarm.set(now);
    else this.#alarm.set(this.#unused.has(entry) ? expiryOf(entry, now) : watchedDue);
  }

  makeRoom(tx: PortTransaction<T>): void {
    for (const entry of this.#unused) {
      if (!this.#isOverfull()) break;
      this.#collect(tx, entry);
    }
  }

  /** Does all that is due. Returns when to sweep again. */
  sweep(tx: PortTransaction<T>, now: number): number {
    this.makeRoom(tx);
    let next = Infinity;
    for (const entry of this.#unused) next = Math.min(next, this.#collectIfDue(tx, entry, now));
    next = Math.min(next, this.#watched.poll(now));
    // A sweep reads every entry, so the more there are the less often it runs.
    return Math.max(next, now + Math.floor(this.#entries.size / QUERIES_SWEPT_A_MILLISECOND));
  }

  /** Returns when to look at the entry again. */
  #collectIfDue(tx: PortTransaction<T>, entry: Entry<T>, now: number): number {
    const expiry = expiryOf(entry, now);
    if (expiry > now) return expiry;
    // A view of the whole store shows this query's rows too.
    if (this.#services.store.isWatched() && entry.handles.length) {
      entry.usedAt = now;
      return Math.max(expiryOf(entry, now), now + SHORTEST_REPRIEVE);
    }
    this.#collect(tx, entry);
    return Infinity;
  }

  #isOverfull(): boolean {
    return this.#entries.size > (this.#services.defaults.maxQueries ?? Infinity);
  }

  #collect(tx: PortTransaction<T>, entry: Entry<T>): void {
    entry.isCollected = true;
    this.#unused.delete(entry);
    this.#entries.delete(entry.key);
    entry.data.empty(tx);
    this.#serverChanges.update(entry);
  }
}

function expiryOf<T extends object>(entry: Entry<T>, now: number): number {
  const { options, ttl, staleWhileRevalidate, usedAt, result } = entry;
  const updatedAt = result && !result.isInvalid ? Math.min(result.updatedAt, now) : undefined;
  const policy = { keepUnused: options.keepUnused, ttl, staleWhileRevalidate };
  return collectionTime(policy, usedAt, updatedAt);
}
