import { KeyMap } from '../collections/key-map';
import { demand } from '../errors';
import {
  type Handle,
  NO_HANDLE,
  type PortTransaction,
  type Tick,
  toList,
  untilAborted,
} from '../store/port';
import type { Alarm } from '../time/alarm';
import { gatherReply } from './fetch/replies';
import { fetchAndApply } from './fetch/request';
import type { Fetched } from './fetcher';
import { collectionTime } from './policy';
import type { Services } from './query/services';

type FetchMany<T> = (refs: never[], context: { signal: AbortSignal }) => Fetched<T>;

/** The refs of one request. */
interface Batch {
  readonly refs: unknown[];
  /** The least `batchSize` of the calls that share it. */
  capacity: number;
  readonly done: Promise<void>;
}

/** How long collection is put off for an entity whose call is still waiting. */
const REPRIEVE = 1000;

/** What `cache.entities` asks for. Each entity counts as listed until it has gone unused. */
export class EntityBatches<T extends object> {
  readonly #services: Services<T>;
  readonly #alarm: Alarm;
  /** When each may be collected. A handle without an entity records that the server has none. */
  readonly #keptUntil = new Map<Handle, number>();
  /** The batches that still take refs. */
  readonly #gathering = new Map<FetchMany<T>, Batch>();
  readonly #asked: KeyMap<unknown, Batch>;
  /** The keys of each call that is waiting. Its hits must last until it can return them. */
  readonly #awaited = new Set<unknown[]>();
  #controller = new AbortController();

  constructor(services: Services<T>, alarm: Alarm) {
    this.#services = services;
    this.#alarm = alarm;
    this.#asked = new KeyMap(services.store.keying.strategy);
  }

  async load(
    wanted: Iterable<unknown>,
    fetchMany: FetchMany<T>,
    options?: { ttl?: number; batchSize?: number },
  ): Promise<T[]> {
    const { store, defaults, storages, checkOpen } = this.#services;
    const ttl = options?.ttl ?? defaults.ttl;
    const batchSize = options?.batchSize ?? Infinity;
    demand(typeof batchSize === 'number' && batchSize >= 1, 'batchSize is 1 or more', batchSize);
    const refs = toList(wanted).map((ref) => this.#withRealId(ref));
    const keys = refs.map((ref) => store.keying.keyOfRef(ref));
    const restoring = storages.restore();
    if (restoring) await restoring;
    checkOpen();

    const batches = new Set<Batch>();
    keys.forEach((key, i) => {
      const handle = store.findKey(key);
      if (handle >= 0) this.#keep(handle, ttl);
      if (key == null || !this.#needsFetch(handle, ttl)) return;
      let batch = this.#asked.get(key);
      if (!batch) {
        batch = this.#batchWithRoom(fetchMany, ttl, batchSize);
        batch.refs.push(refs[i]);
        this.#asked.set(key, batch);
      }
      batches.add(batch);
    });
    this.#awaited.add(keys);
    try {
      await Promise.all([...batches].map(({ done }) => done));
    } finally {
      this.#awaited.delete(keys);
    }
    return refs.map((ref) => store.current(store.find(ref))).filter((entity) => !!entity);
  }

  invalidate(): void {
    this.#services.store.transact((tx) => tx.expireAll());
    this.#asked.clear();
    this.#services.storages.entitiesInvalidated();
  }

  /** Returns when there will next be something to collect. */
  collect(tx: PortTransaction<T>, now: number): number {
    const { store, rowCollector } = this.#services;
    const awaited = new Set([...this.#awaited].flat().map((key) => store.findKey(key)));
    let next = Infinity;
    for (const [handle, until] of this.#keptUntil) {
      if (until > now) {
        next = Math.min(next, until);
      } else if (awaited.has(handle)) {
        next = Math.min(next, now + REPRIEVE);
      } else {
        this.#keptUntil.delete(handle);
        rowCollector.unlist(tx, [handle], 'collected');
      }
    }
    return next;
  }

  replaceDuplicate(duplicate: Handle, into: Handle): void {
    const until = this.#keptUntil.get(duplicate);
    if (until === undefined) return;
    this.#keptUntil.delete(duplicate);
    this.#keptUntil.set(into, until);
  }

  /** Aborts all requests and lets go of every entity, and evicts none. */
  cancel(reason?: unknown): void {
    this.#controller.abort(reason);
    this.#controller = new AbortController();
    this.#services.store.release(this.#keptUntil.keys());
    for (const map of [this.#keptUntil, this.#gathering, this.#asked]) map.clear();
  }

  /** The server knows nothing of a temporary id, so its entity is asked for by the real one. */
  #withRealId(ref: unknown): unknown {
    const { store } = this.#services;
    const key = store.keying.keyOfRef(ref);
    const handle = store.find(ref);
    const entity = store.original(handle);
    if (!entity || store.keying.strategy.equals(store.keysOf(handle)[0], key)) return ref;
    return key === ref ? store.keying.keyOf(entity) : entity;
  }

  #needsFetch(handle: Handle, ttl: number): boolean {
    const { store, clock } = this.#services;
    const { fetchedAt } = store.facts(handle);
    const isFresh = fetchedAt !== undefined && clock.isWithin(fetchedAt, ttl);
    const isUnsaved = store.current(handle) && !store.original(handle);
    return !isFresh && !isUnsaved;
  }

  #keep(handle: Handle, ttl: number): void {
    const { defaults, clock, store } = this.#services;
    const until = collectionTime({ ...defaults, ttl }, clock.now(), clock.now());
    if (!this.#keptUntil.has(handle)) store.retain([handle]);
    this.#keptUntil.set(handle, until);
    this.#alarm.set(until);
  }

  #batchWithRoom(fetchMany: FetchMany<T>, ttl: number, batchSize: number): Batch {
    const open = this.#gathering.get(fetchMany);
    const hasRoom = open && open.refs.length + 1 <= Math.min(open.capacity, batchSize);
    const batch = hasRoom ? open : this.#beginBatch(fetchMany, ttl);
    batch.capacity = Math.min(batch.capacity, batchSize);
    return batch;
  }

  /** The request waits a microtask, for the other calls of this tick. */
  #beginBatch(fetchMany: FetchMany<T>, ttl: number): Batch {
    const { signal } = this.#controller;
    const fetched = Promise.resolve().then(() => this.#fetch(batch, fetchMany, ttl, signal));
    const done = untilAborted(fetched, signal).then(() => signal.throwIfAborted());
    const batch: Batch = { refs: [], capacity: Infinity, done };
    this.#gathering.set(fetchMany, batch);
    return batch;
  }

  async #fetch(
    batch: Batch,
    fetchMany: FetchMany<T>,
    ttl: number,
    signal: AbortSignal,
  ): Promise<void> {
    const { store, clock, defaults } = this.#services;
    if (this.#gathering.get(fetchMany) === batch) this.#gathering.delete(fetchMany);
    const keys = batch.refs.map((ref) => store.keying.keyOfRef(ref));

    const apply = (tx: PortTransaction<T>, rows: readonly T[], askedAt: Tick): void => {
      const receivedAt = clock.now();
      const found = new Set(tx.receive(rows, { askedAt, receivedAt }));
      const handleOf = (key: unknown): Handle =>
        store.findKey(key) === NO_HANDLE ? tx.register(key) : store.findKey(key);
      const absent = keys.map(handleOf).filter((handle) => !found.has(handle));
      tx.receiveRemovals(absent, askedAt);
      // An invalidation while the request was out has taken its keys off the list.
      const fetchedAt = this.#asked.get(keys[0]) === batch ? receivedAt : undefined;
      const answered = [...found, ...absent];
      tx.setFacts(answered, { fetchedAt });
      tx.defer(() => answered.forEach((handle) => this.#keep(handle, ttl)));
    };
    const fetch = async (): Promise<readonly T[]> => {
      const fetched = fetchMany([...batch.refs] as never[], { signal });
      return (await gatherReply(fetched, signal, store.keying)).rows;
    };
    try {
      await fetchAndApply(this.#services, { signal, retry: defaults.retry, fetch, apply });
    } finally {
      for (const key of keys) if (this.#asked.get(key) === batch) this.#asked.delete(key);
    }
  }
}
