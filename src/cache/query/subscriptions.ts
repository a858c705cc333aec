import type { Handle, Listener, Notifier, StorePort } from '../../store/port';
import type { QueryData } from './query-data';

/** The subscriptions of one query. They are woken only by the commits that concern it. */
export class Subscriptions<T extends object> implements Listener {
  readonly #store: StorePort<T>;
  readonly #data: QueryData<T>;
  readonly #listeners = new Set<Listener>();
  #rowListenerCount = 0;
  /** What is being observed in the store. */
  #observed: readonly Handle[] | 'everything' | undefined;
  #stopObserving: (() => void) | undefined;

  constructor(store: StorePort<T>, data: QueryData<T>) {
    this.#store = store;
    this.#data = data;
  }

  add(listener: Listener, showsRows: boolean): () => void {
    this.#listeners.add(listener);
    if (showsRows) this.#rowListenerCount++;
    return () => {
      this.#listeners.delete(listener);
      if (showsRows) this.#rowListenerCount--;
    };
  }

  /** To be called whenever the query or its subscriptions have changed. */
  wake(): void {
    this.#observe(this.#rowsOfConcern());
    if (this.#listeners.size) this.#store.notifier.wake(this);
  }

  changed(notifier: Notifier): void {
    for (const listener of this.#listeners) listener.changed(notifier);
  }

  /** The listeners hear of the end from the cache's lifetime. */
  ended(): void {}

  #rowsOfConcern(): readonly Handle[] | 'everything' | undefined {
    if (!this.#rowListenerCount) return undefined;
    const { options, rows } = this.#data;
    // With `includes` any row may join. A long list would cost more to register than to wake.
    return options.includes || rows.list.isLong ? 'everything' : rows.list.handles;
  }

  #observe(rows: readonly Handle[] | 'everything' | undefined): void {
    if (rows === this.#observed) return;
    this.#stopObserving?.();
    this.#observed = rows;
    const observer = { committed: () => this.#store.notifier.wake(this) };
    this.#stopObserving =
      rows && this.#store.observe(observer, rows === 'everything' ? undefined : rows);
  }
}
