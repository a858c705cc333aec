import type { Handle, Listener, PortTransaction } from '../../store/port';
import type { Key } from '../keys';
import type { CachePolicy, QueryOptions } from '../options';
import type { CachedQuery } from '../port';
import type { Result } from '../result';
import { isRemovedUnderEdit } from './apply-response';
import { QueryData } from './query-data';
import { type Interest, Requester, type RequestOwner } from './requester';
import type { Services } from './services';
import { Subscriptions } from './subscriptions';
import type { Failure } from './waiters';

/** What an entry needs of the table that it is in. */
export interface EntryTable<T extends object> {
  noteUse(entry: Entry<T>): void;
  /** Collects what is over `maxQueries`. */
  makeRoom(tx: PortTransaction<T>): void;
}

/** One key's place in a cache: its data and its requests. The port shows it as a `CachedQuery`. */
export class Entry<T extends object> implements CachedQuery<T>, RequestOwner<T> {
  readonly key: Key;
  readonly data: QueryData<T>;
  readonly requester: Requester<T>;
  /** The public object, once the app has opened the key. */
  query: object | undefined;
  usedAt = 0;
  /** Calls that have yet to read the items that they asked for. */
  readers = 0;
  isCollected = false;

  readonly #services: Services<T>;
  readonly #table: EntryTable<T>;
  #subscriptions: Subscriptions<T> | undefined;

  constructor(services: Services<T>, table: EntryTable<T>, key: Key) {
    this.#services = services;
    this.#table = table;
    this.key = key;
    this.data = new QueryData(services, () => {
      this.wake();
      services.storages.changed(this);
    });
    this.requester = new Requester(services, this.data, this);
  }

  get isInUse(): boolean {
    return this.isWatched || this.isFetching || this.readers > 0;
  }

  /** Returns the function that stops watching. */
  watch(interest: Interest, listener: Listener): () => void {
    const { store, lifetime } = this.#services;
    this.#subscriptions ??= new Subscriptions(store, this.data);
    const stops = [
      lifetime.listen(listener),
      this.#subscriptions.add(listener, interest !== 'state'),
      this.requester.watch(interest),
    ];
    return () => stops.forEach((stop) => stop());
  }

  /** Has the subscriptions read again at the next commit. */
  wake(): void {
    this.#subscriptions?.wake();
  }

  noteUse(): void {
    this.wake();
    this.#table.noteUse(this);
  }

  makeRoom(tx: PortTransaction<T>): void {
    this.#table.makeRoom(tx);
  }

  restore(isWanted: () => boolean): Promise<unknown> | undefined {
    return this.#services.storages.restore(this, isWanted);
  }

  // The rest is what the port shows.

  get result(): Result | undefined {
    return this.data.result;
  }

  get options(): QueryOptions<T> & CachePolicy {
    return this.data.options;
  }

  get ttl(): number {
    return this.data.ttl;
  }

  get staleWhileRevalidate(): number {
    return this.data.staleWhileRevalidate;
  }

  isFresh(): boolean {
    return this.data.isFresh();
  }

  get forbidsStorage(): boolean {
    return this.result?.noStore === true;
  }

  get handles(): readonly Handle[] {
    return this.data.rows.list.handles;
  }

  lists(handle: Handle): boolean {
    return this.data.rows.list.has(handle);
  }

  serverHandles(): Handle[] {
    const { store } = this.#services;
    return this.data.rows.handles().filter((handle) => store.original(handle));
  }

  handlesToStore(): Handle[] {
    const { store } = this.#services;
    const isStored = (handle: Handle): boolean =>
      !!store.original(handle) || isRemovedUnderEdit(store, handle);
    return this.data.rows.handles().filter(isStored);
  }

  get isOpened(): boolean {
    return !!this.query;
  }

  get isWatched(): boolean {
    return this.requester.isWatched;
  }

  get isFetching(): boolean {
    return this.requester.isFetching;
  }

  get failure(): Failure | undefined {
    return this.requester.failure;
  }
}
