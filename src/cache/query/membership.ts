import { sameItems } from '../../collections/change-set';
import type { Frame, Handle, PortTransaction, Tick } from '../../store/port';
import type { UnlistCause } from './row-collector';
import { RowList } from './row-list';
import type { Services } from './services';

/** Which rows belong to one query: those listed, and those saved since. It retains them all. */
export class Membership<T extends object> {
  list: RowList<T>;

  readonly #services: Services<T>;
  /** When each row was saved, for a query with `includes`. */
  readonly #savedAt = new Map<Handle, Tick>();
  /** The saved rows that belong in the list. */
  readonly #joined = new Set<Handle>();

  constructor(services: Services<T>) {
    this.#services = services;
    this.list = new RowList(services.store, []);
  }

  frame(includes: ((row: T) => boolean) | undefined, isWatched: boolean): Frame<T> {
    return this.list.frame(includes && { includes, saved: this.#savedAt }, isWatched);
  }

  serverHandles(): Handle[] {
    const { store } = this.#services;
    const hasLeft = (handle: Handle): boolean =>
      this.#savedAt.has(handle) && !this.#joined.has(handle);
    const listed = this.list.handles.filter((handle) => !hasLeft(handle));
    return [...new Set([...listed, ...this.#joined])].filter((handle) => store.original(handle));
  }

  /** The new list has the last word on every row that was saved before `askedAt`. */
  replace(
    tx: PortTransaction<T>,
    handles: readonly Handle[],
    askedAt: Tick,
    cause: UnlistCause,
  ): void {
    const { store, rowCollector } = this.#services;
    const answered = [...this.#savedAt].filter(([, at]) => at < askedAt).map(([handle]) => handle);
    if (!answered.length && sameItems(this.list.handles, handles)) return;

    const released = [...this.list.handles];
    for (const handle of answered) {
      this.#savedAt.delete(handle);
      if (this.#joined.delete(handle)) released.push(handle);
    }
    this.list = new RowList(store, handles);
    store.retain(handles);
    rowCollector.unlist(tx, released, cause);
  }

  /** Lets go of every row, and evicts none. */
  release(): void {
    const { store } = this.#services;
    store.release([...this.list.handles, ...this.#joined]);
    this.list = new RowList(store, []);
    this.#joined.clear();
    this.#savedAt.clear();
  }

  /** Returns whether the row has joined or left. */
  noteSaved(handle: Handle, belongs: boolean): boolean {
    const { store } = this.#services;
    this.#savedAt.set(handle, store.now());
    if (belongs === this.#joined.has(handle)) return false;
    if (belongs) {
      store.retain([handle]);
      this.#joined.add(handle);
    } else {
      store.release([handle]);
      this.#joined.delete(handle);
    }
    return true;
  }

  /** The store has moved the duplicate's retainers already. */
  replaceDuplicate(duplicate: Handle, into: Handle): void {
    const { handles } = this.list;
    if (this.#joined.delete(duplicate)) this.#joined.add(into);
    if (!handles.includes(duplicate)) return;
    const replaced = handles.map((handle) => (handle === duplicate ? into : handle));
    this.list = new RowList(this.#services.store, replaced);
  }
}
