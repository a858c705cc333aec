import type { Handle, PortTransaction, StorePort } from '../store/port';

/** Takes out of the store the entities that no list names. */
export class Retention<T extends object> {
  /** Unlisted entities that were dirty or watched at the time, to be looked at again. */
  readonly #spared = new Set<Handle>();
  readonly #port: StorePort<T>;
  readonly #onSpare: () => void;

  constructor(port: StorePort<T>, onSpare: () => void) {
    this.#port = port;
    this.#onSpare = onSpare;
  }

  /** Whether a view shows the whole store, which makes every entity a watched one. */
  get isAllWatched(): boolean {
    return this.#port.isWatched();
  }

  /** `isCollection` is false when the server itself dropped the rows. */
  unlist(tx: PortTransaction<T>, handles: Iterable<Handle>, isCollection: boolean): void {
    for (const handle of this.#port.release(handles)) this.#evict(tx, handle, isCollection);
  }

  /** Has an entity looked at later, if no list names it and it was not given directly. */
  spareIfLoose(handle: Handle): void {
    if (!this.#isUnclaimed(handle)) return;
    this.#spared.add(handle);
    this.#onSpare();
  }

  retry(tx: PortTransaction<T>): void {
    const spared = [...this.#spared];
    this.#spared.clear();
    for (const handle of spared) this.#evict(tx, handle, true);
  }

  #isUnclaimed(handle: Handle): boolean {
    return !this.#port.retainersOf(handle) && !this.#port.facts(handle).isDirect;
  }

  #evict(tx: PortTransaction<T>, handle: Handle, isCollection: boolean): void {
    const port = this.#port;
    if (!this.#isUnclaimed(handle)) return;
    const isWatched = (isCollection && this.isAllWatched) || port.isWatched(handle);
    if (port.edit(handle) || port.isInFlight(handle) || (port.original(handle) && isWatched)) {
      this.spareIfLoose(handle);
    } else tx.evict(handle);
  }
}
