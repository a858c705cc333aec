import type { CachedQuery, CachePort, KeyFilter } from '../cache/port';
import type { Handle } from '../store/port';
import { filterOf, type Notice } from './notice';

/** Applies the notices of other processes to this one's cache. */
export class Follower<T extends object> {
  readonly #cachePort: CachePort<T>;
  /** The keys of the rows that were saved while a query's request was out. */
  readonly #savedMeanwhile = new WeakMap<CachedQuery<T>, Set<unknown>>();
  /** Originals of rows that another process has saved since. */
  readonly #outdated = new WeakSet<T>();
  readonly #appliedFilters = new WeakSet<KeyFilter>();

  constructor(cachePort: CachePort<T>) {
    this.#cachePort = cachePort;
  }

  apply(notice: Notice): void {
    if (this.#cachePort.isDisposed) return;
    if ('saved' in notice) return this.#applySave(notice.saved);
    const filter = filterOf(notice);
    this.#appliedFilters.add(filter);
    void this.#cachePort.invalidate(filter);
  }

  /** Whether an invalidation came from another process, and so must not be told back. */
  hasApplied(filter: KeyFilter): boolean {
    return this.#appliedFilters.has(filter);
  }

  /** To be called when a query has a new result, which may have been read before such a save. */
  checkAnswer(query: CachedQuery<T>): void {
    const rowKeys = this.#savedMeanwhile.get(query);
    if (!rowKeys || this.#cachePort.isDisposed) return;
    if (!query.isFetching) this.#savedMeanwhile.delete(query);
    const handles = this.#handlesOf([...rowKeys]);
    this.#outdateRows(handles);
    if (!query.result?.isInvalid) this.#invalidateIfListed(query, handles);
  }

  /** The query's answer is known to come after every save so far. */
  trustAnswer(query: CachedQuery<T>): void {
    this.#savedMeanwhile.delete(query);
  }

  isOutdated(original: T): boolean {
    return this.#outdated.has(original);
  }

  #applySave(rowKeys: readonly unknown[]): void {
    const { store } = this.#cachePort;
    const handles = this.#handlesOf(rowKeys);
    store.transact(() => {
      this.#outdateRows(handles);
      for (const query of [...this.#cachePort.queries()]) {
        const isInvalidated = this.#invalidateIfListed(query, handles);
        if (query.isFetching && !isInvalidated) this.#noteSavedMeanwhile(query, rowKeys);
      }
    });
  }

  #outdateRows(handles: readonly Handle[]): void {
    const { store } = this.#cachePort;
    if (!handles.length) return;
    for (const handle of handles) this.#outdated.add(store.original(handle) as T);
    // That ends their TTL for `cache.entities`.
    store.transact((tx) => tx.setFacts(handles, { fetchedAt: undefined }));
  }

  #noteSavedMeanwhile(query: CachedQuery<T>, rowKeys: readonly unknown[]): void {
    const noted = this.#savedMeanwhile.get(query) ?? new Set();
    for (const rowKey of rowKeys) noted.add(rowKey);
    this.#savedMeanwhile.set(query, noted);
  }

  #invalidateIfListed(query: CachedQuery<T>, handles: readonly Handle[]): boolean {
    // With `includes`, a row may have joined the list since it was fetched.
    const joined = new Set(query.options.includes ? query.serverHandles() : []);
    const isListed = handles.some((handle) => query.lists(handle) || joined.has(handle));
    if (isListed) this.#cachePort.markInvalid(query);
    return isListed;
  }

  /** Those of the rows that the store holds. */
  #handlesOf(rowKeys: readonly unknown[]): Handle[] {
    const { store } = this.#cachePort;
    return rowKeys.map((key) => store.findKey(key)).filter((handle) => store.original(handle));
  }
}
