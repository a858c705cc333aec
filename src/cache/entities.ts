import { KeyMap } from '../collections/key-map';
import { type Handle, NO_HANDLE, type PortTransaction, toList, untilAborted } from '../store/port';
import { type CacheContext, collectionTime, restoring } from './context';
import type { Fetched } from './options';
import { gather, request } from './request';

type FetchMany<T> = (refs: never[], context: { signal: AbortSignal }) => Fetched<T>;

interface Batch {
  readonly refs: unknown[];
  readonly done: Promise<void>;
}

/** Entities that are cached one by one. Each counts as listed until it has gone unused. */
export class EntityCache<T extends object> {
  readonly #context: CacheContext<T>;
  /** When each may be collected. A handle without an entity records that the server has none. */
  readonly #keptUntil = new Map<Handle, number>();
  /** The batches that still take refs. */
  readonly #gathering = new Map<FetchMany<T>, Batch>();
  readonly #asked: KeyMap<unknown, Batch>;
  /** The keys of each call that is waiting. Its hits must last until it can return them. */
  readonly #awaited = new Set<unknown[]>();
  #controller = new AbortController();

  constructor(context: CacheContext<T>) {
    this.#context = context;
    this.#asked = new KeyMap(context.port.keying.strategy);
  }

  async load(wanted: Iterable<unknown>, fetchMany: FetchMany<T>, ttl: number): Promise<T[]> {
    const { port, clock } = this.#context;
    const { keying } = port;
    const refs = toList(wanted).map((ref) => this.#current(ref));
    const keys = refs.map((ref) => keying.keyOfRef(ref));
    const restored = restoring(this.#context);
    if (restored) await restored;
    this.#context.checkOpen();
    const batches = new Set<Batch>();
    keys.forEach((key, i) => {
      const handle = port.findKey(key);
      const { fetchedAt } = port.facts(handle);
      const isFresh = fetchedAt !== undefined && clock.isWithin(fetchedAt, ttl);
      const isUnsaved = port.current(handle) && !port.original(handle);
      if (handle >= 0) this.#keep(handle, ttl);
      if (key == null || isUnsaved || isFresh) return;
      batches.add(this.#asked.get(key) ?? this.#ask(key, refs[i], fetchMany, ttl));
    });
    this.#awaited.add(keys);
    try {
      await Promise.all([...batches].map(({ done }) => done));
    } finally {
      this.#awaited.delete(keys);
    }
    return refs.flatMap((ref) => {
      const entity = port.current(port.find(ref));
      return entity ? [entity] : [];
    });
  }

  invalidate(): void {
    this.#context.port.transact((tx) => tx.expireAll());
    this.#asked.clear();
  }

  /** Returns when there will next be something to collect. */
  collect(tx: PortTransaction<T>, now: number): number {
    const { port } = this.#context;
    const awaited = new Set([...this.#awaited].flat().map((key) => port.findKey(key)));
    let next = Infinity;
    for (const [handle, until] of this.#keptUntil) {
      if (until > now) next = Math.min(next, until);
      else if (awaited.has(handle)) next = Math.min(next, now + 1000);
      else if (this.#keptUntil.delete(handle)) this.#context.retention.unlist(tx, [handle], true);
    }
    return next;
  }

  absorb(copy: Handle, into: Handle): void {
    const until = this.#keptUntil.get(copy);
    if (this.#keptUntil.delete(copy)) this.#keptUntil.set(into, until as number);
  }

  /** Aborts all requests and lets go of every entity, without touching the store's. */
  cancel(reason?: unknown): void {
    this.#controller.abort(reason);
    this.#controller = new AbortController();
    this.#context.port.release(this.#keptUntil.keys());
    for (const map of [this.#keptUntil, this.#gathering, this.#asked]) map.clear();
  }

  /** The server knows nothing of a temporary id, so its entity is asked for by the real one. */
  #current(ref: unknown): unknown {
    const { port } = this.#context;
    const key = port.keying.keyOfRef(ref);
    const handle = port.find(ref);
    const entity =
      key != null &&
      !port.keying.strategy.equals(port.keysOf(handle)[0] ?? key, key) &&
      port.original(handle);
    if (!entity) return ref;
    return key === ref ? port.keying.keyOf(entity) : entity;
  }

  #keep(handle: Handle, ttl: number): void {
    const { options, clock, alarm, port } = this.#context;
    const until = collectionTime({ ...options, ttl }, clock.now(), clock.now());
    if (!this.#keptUntil.has(handle)) port.retain([handle]);
    this.#keptUntil.set(handle, until);
    alarm.set(until);
  }

  #ask(key: unknown, ref: unknown, fetchMany: FetchMany<T>, ttl: number): Batch {
    let batch = this.#gathering.get(fetchMany);
    if (!batch) {
      const { signal } = this.#controller;
      const fetched = Promise.resolve().then(() =>
        this.#fetch(batch as Batch, fetchMany, ttl, signal),
      );
      batch = { refs: [], done: untilAborted(fetched, signal).then(() => signal.throwIfAborted()) };
      this.#gathering.set(fetchMany, batch);
    }
    batch.refs.push(ref);
    this.#asked.set(key, batch);
    return batch;
  }

  async #fetch(
    batch: Batch,
    fetchMany: FetchMany<T>,
    ttl: number,
    signal: AbortSignal,
  ): Promise<void> {
    const { port, clock, options } = this.#context;
    const { keying } = port;
    if (this.#gathering.get(fetchMany) === batch) this.#gathering.delete(fetchMany);
    const keys = batch.refs.map((ref) => keying.keyOfRef(ref));
    const fetch = async (): Promise<readonly T[]> =>
      gather(fetchMany([...batch.refs] as never[], { signal }), signal);
    try {
      await request(this.#context, options.retry, signal, fetch, (tx, rows, askedAt) => {
        const receivedAt = clock.now();
        const found = new Set(tx.receive(rows, { askedAt, receivedAt }));
        const handleOf = (key: unknown): Handle =>
          port.findKey(key) === NO_HANDLE ? tx.register(key) : port.findKey(key);
        const absent = keys.map(handleOf).filter((handle) => !found.has(handle));
        tx.receiveRemovals(absent, askedAt);
        // An invalidation while the request was out has taken its keys off the list.
        const fetchedAt = this.#asked.get(keys[0]) === batch ? receivedAt : undefined;
        const answered = [...found, ...absent];
        tx.setFacts(answered, { fetchedAt });
        tx.defer(() => answered.forEach((handle) => this.#keep(handle, ttl)));
      });
    } finally {
      for (const key of keys) if (this.#asked.get(key) === batch) this.#asked.delete(key);
    }
  }
}
