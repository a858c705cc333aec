import { sameItems } from '../collections/change-set';
import { deepEqual } from '../identity/equal';
import type { Frame, Handle, PortTransaction, Tick } from '../store/port';
import type { PagedQuery } from './cache';
import type { CacheContext } from './context';
import type { Key } from './keys';
import { Listing } from './listing';
import type { Loaded, Paging } from './loaders';
import type { CachePolicy, Freshness, QueryOptions } from './options';
import { Requester } from './requester';

/** All that is known of a query's result, apart from its rows. */
export interface Result extends Pick<Freshness, 'ttl' | 'validators'> {
  readonly updatedAt: number;
  readonly paging: Paging;
  readonly isInvalid: boolean;
}

/** The cached data of one query key. It counts as a listing of every row that it names. */
export class Entry<T extends object> {
  readonly key: Key;
  readonly requester: Requester<T>;
  options: QueryOptions<T> & CachePolicy;
  result: Result | undefined;
  listing: Listing<T>;
  /** What the server rendered. It is read only while the store is pinned to that. */
  hydrated: { result: Result; listing: Listing<T> } | undefined;
  query: PagedQuery<T> | undefined;
  usedAt = 0;
  /** Calls that have yet to read the items that they asked for. */
  readers = 0;
  isCollected = false;

  readonly #context: CacheContext<T>;
  /** When each row was saved, for a query with `includes`. */
  readonly #saved = new Map<Handle, Tick>();
  /** The saved rows that belong in the list. */
  readonly #joined = new Set<Handle>();
  readonly #nothing: Listing<T>;

  constructor(context: CacheContext<T>, key: Key) {
    this.#context = context;
    this.key = key;
    this.options = context.options;
    this.listing = new Listing(context.port, []);
    this.#nothing = new Listing(context.port, []);
    this.requester = new Requester(context, this);
  }

  get ttl(): number {
    return this.result?.ttl ?? this.options.ttl;
  }

  /** Whether the data is younger than its TTL plus `grace`. */
  isFresh(grace = 0): boolean {
    const { result } = this;
    return (
      !!result &&
      !result.isInvalid &&
      this.#context.clock.isWithin(result.updatedAt, this.ttl + grace)
    );
  }

  frame(): Frame<T> {
    if (this.#context.port.isPinned()) {
      return (this.hydrated?.listing ?? this.#nothing).frame(undefined, false);
    }
    const { includes } = this.options;
    return this.listing.frame(
      includes && { includes, saved: this.#saved },
      this.requester.watchers > 0,
    );
  }

  /** The list as the server would give it now, as far as is known. */
  serverHandles(): Handle[] {
    const { port } = this.#context;
    const listed = this.listing.handles.filter((h) => !this.#saved.has(h) || this.#joined.has(h));
    return [...new Set([...listed, ...this.#joined])].filter((handle) => port.original(handle));
  }

  invalidate(): Promise<void> {
    return this.#context.invalidate((key) => deepEqual(key, this.key), [this]);
  }

  /** Takes in a response. */
  land(
    tx: PortTransaction<T>,
    loaded: Loaded<T>,
    tick: Tick,
    appends: boolean,
    isInvalid: boolean,
  ): void {
    const { clock } = this.#context;
    const { rows, paging, ttl, validators, unchanged } = loaded;
    const { result, listing, options } = this;
    const at = clock.now();
    const renewed = { updatedAt: at, paging, ttl, validators, isInvalid };
    if (unchanged && result) return this.setResult(renewed);
    // Only a complete list can say what is missing.
    const replace = !appends && paging.next === undefined && options.replace;
    const handles = tx.receive(rows, {
      replace,
      partial: options.partial,
      askedAt: tick,
      receivedAt: at,
    });
    if (appends && result) {
      this.setList(tx, { ...result, paging }, [...new Set([...listing.handles, ...handles])]);
    } else this.setList(tx, renewed, handles, tick);
  }

  setResult(result: Result | undefined): void {
    this.result = result;
    for (const backing of this.#context.backings) backing.changed(this);
  }

  /** `tick` is when the handles were asked for. */
  setList(
    tx: PortTransaction<T>,
    result: Result | undefined,
    handles: readonly Handle[],
    tick = 0,
  ): void {
    const { port, retention } = this.#context;
    const old = this.listing.handles;
    const answered = [...this.#saved].filter(([, at]) => at < tick).map(([handle]) => handle);
    if (answered.length || !sameItems(old, handles)) {
      this.listing = new Listing(port, handles);
      port.retain(handles);
      for (const handle of answered) this.#saved.delete(handle);
      retention.unlist(tx, old.concat(answered.filter((h) => this.#joined.delete(h))), !result);
    }
    this.setResult(result);
  }

  /** Drops the result, and with it the rows that nothing else keeps. */
  empty(tx: PortTransaction<T>): void {
    this.hydrated = undefined;
    this.setList(tx, undefined, [], Infinity);
  }

  /** Drops the result of a store that is empty already. */
  forget(): void {
    const { port } = this.#context;
    port.release([...this.listing.handles, ...this.#joined]);
    this.listing = new Listing(port, []);
    this.#joined.clear();
    this.#saved.clear();
    this.hydrated = undefined;
    this.setResult(undefined);
  }

  noteSaved(handle: Handle, row: T): void {
    const { port, backings } = this.#context;
    const { includes } = this.options;
    if (!includes) return;
    this.#saved.set(handle, port.now());
    let belongs = false;
    try {
      belongs = includes(row);
    } catch {
      // The same call fails again when the list is read, where the error has somewhere to go.
    }
    if (belongs === this.#joined.has(handle)) return;
    if (belongs) port.retain([handle]);
    else port.release([handle]);
    this.#joined[belongs ? 'add' : 'delete'](handle);
    for (const backing of backings) backing.changed(this);
  }

  /** The store has moved the listings of `copy` to `into` already. */
  absorb(copy: Handle, into: Handle): void {
    const { handles } = this.listing;
    if (this.#joined.delete(copy)) this.#joined.add(into);
    if (!handles.includes(copy)) return;
    this.listing = new Listing(
      this.#context.port,
      handles.map((handle) => (handle === copy ? into : handle)),
    );
  }
}
