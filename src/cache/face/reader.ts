import type { Observable } from 'rxjs';
import { sameItems } from '../../collections/change-set';
import { deepEqual } from '../../identity/equal';
import { type Frame, observe, type Source, type StorePort, type Trigger } from '../../store/port';
import type { LoadOptions, QueryState } from '../cache';
import type { CacheCore } from '../core';
import type { Entry } from '../query/entry';
import type { Interest } from '../query/requester';
import type { RowList } from '../query/row-list';
import type { Result } from '../result';

const AT_REST = { failure: undefined, isFetching: false };

/** What a public query reads and asks through. It outlives collection by making its entry anew. */
export class QueryReader<T extends object> {
  readonly store: StorePort<T>;

  readonly #core: CacheCore<T>;
  #entry: Entry<T>;
  #state: QueryState | undefined;
  #items: readonly T[] | undefined;
  /** The list that `#items` came from, and the array that it gave. */
  #itemsFrom: { list: RowList<T>; items: readonly T[] } | undefined;

  constructor(core: CacheCore<T>, entry: Entry<T>) {
    this.store = core.services.store;
    this.#core = core;
    this.#entry = entry;
  }

  entry(): Entry<T> {
    const old = this.#entry;
    if (!old.isCollected) return old;
    const entry = this.#core.table.entryFor(old.key);
    this.#entry = entry;
    if (!entry.isOpened) {
      entry.query = old.query;
      entry.data.options = old.options;
      entry.requester.loader = old.requester.loader;
      entry.noteUse();
    }
    return entry;
  }

  result(): Result | undefined {
    return this.entry().data.shownResult;
  }

  list(): RowList<T> {
    const { data, isWatched } = this.entry();
    return data.shownList(isWatched);
  }

  /** The same array for as long as the items are the same, also from one list to the next. */
  items(): readonly T[] {
    const list = this.list();
    const items = list.items();
    const last = this.#items;
    if (last && this.#itemsFrom?.items === items) return last;
    // Within one list another array means a change, so there is nothing to compare.
    const isSame = last && this.#itemsFrom?.list !== list && sameItems(last, items);
    this.#itemsFrom = { list, items };
    this.#items = isSame ? last : items;
    return this.#items;
  }

  state(): QueryState {
    const isPinned = this.store.isPinned();
    const { failure, isFetching } = isPinned ? AT_REST : this.entry();
    const result = this.result();
    const withoutData = isFetching ? 'loading' : 'idle';
    const withoutFailure = result ? 'success' : withoutData;
    const next: QueryState = {
      status: failure ? 'error' : withoutFailure,
      fetching: isFetching,
      stale: isPinned ? (result?.isInvalid ?? true) : !this.entry().isFresh(),
      error: failure?.error,
      updatedAt: result?.updatedAt,
    };
    if (!this.#state || !sameItems(Object.values(this.#state), Object.values(next))) {
      this.#state = this.store.source.seal(next);
    }
    return this.#state;
  }

  trigger(interest: Interest): Trigger {
    return {
      notifier: this.store.notifier,
      listen: (listener) => this.entry().watch(interest, listener),
    };
  }

  /** Follows something other than the rows, and asks for nothing. */
  observeState<V>(read: () => V): Observable<V> {
    return observe(this.trigger('state'), read);
  }

  /** The query as views and framework bindings read it. */
  sourceOver({ listen }: Pick<Source<T>, 'listen'>, frame: () => Frame<T>): Source<T> {
    const refresh = (): void => this.store.transact(() => this.entry().wake());
    const isBusy = (): boolean => this.entry().isFetching || this.store.source.isBusy();
    return { ...this.store.source, listen, frame, refresh, isBusy };
  }

  /** A method that asks, and then reads before the query can be collected. */
  asking<V>(
    method: 'load' | 'refetch' | 'loadMore',
    read: () => V,
  ): (options?: LoadOptions) => Promise<V> {
    return async (options) => {
      this.#core.services.checkOpen();
      const entry = this.entry();
      entry.readers++;
      try {
        await entry.requester[method](options?.signal);
        return read();
      } finally {
        entry.readers--;
        entry.noteUse();
      }
    };
  }

  invalidate(): Promise<void> {
    const entry = this.entry();
    return this.#core.invalidate((key) => deepEqual(key, entry.key), [entry]);
  }
}
