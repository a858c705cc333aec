import type { Handle, PortTransaction, StorePort } from '../../store/port';

/** Why a list lets go of rows: the server left them out, or the list itself is being collected. */
export type UnlistCause = 'left-out' | 'collected';

/** Takes out of the store the entities that no list names. */
export class RowCollector<T extends object> {
  /** Unlisted entities that were dirty or watched at the time, to be looked at again. */
  readonly #spared = new Set<Handle>();
  readonly #store: StorePort<T>;
  readonly #onSpare: () => void;

  constructor(store: StorePort<T>, onSpare: () => void) {
    this.#store = store;
    this.#onSpare = onSpare;
  }

  unlist(tx: PortTransaction<T>, handles: Iterable<Handle>, cause: UnlistCause): void {
    for (const handle of this.#store.release(handles)) this.#evictOrSpare(tx, handle, cause);
  }

  /** Has an entity looked at later, if no list names it and it was not given directly. */
  spareIfUnlisted(handle: Handle): void {
    if (!this.#isUnlisted(handle)) return;
    this.#spared.add(handle);
    this.#onSpare();
  }

  collectSpared(tx: PortTransaction<T>): void {
    const spared = [...this.#spared];
    this.#spared.clear();
    for (const handle of spared) this.#evictOrSpare(tx, handle, 'collected');
  }

  #isUnlisted(handle: Handle): boolean {
    return !this.#store.retainersOf(handle) && !this.#store.facts(handle).isDirect;
  }

  #evictOrSpare(tx: PortTransaction<T>, handle: Handle, cause: UnlistCause): void {
    const store = this.#store;
    if (!this.#isUnlisted(handle)) return;
    // A view of the whole store holds off collection, but should not show what the server left out.
    const isWatched = store.isWatched(handle) || (cause === 'collected' && store.isWatched());
    const isInUse =
      store.edit(handle) ||
      store.hasUnansweredSave(handle) ||
      (store.original(handle) && isWatched);
    if (isInUse) this.spareIfUnlisted(handle);
    else tx.evict(handle);
  }
}
