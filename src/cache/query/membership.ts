import { sameItems } from '../../collections/change-set';
import type { Handle, PortTransaction, Tick } from '../../store/port';
import type { UnlistCause } from './row-collector';
import { type LocalRule, RowList } from './row-list';
import type { Services } from './services';

/** Which rows belong to one query: those listed, and those saved or received since. It retains them all. */
export class Membership<T extends object> {
  list: RowList<T>;

  readonly #services: Services<T>;
  /** When each row was saved or, for a live query, received. Only a query with `includes` asks. */
  readonly #changedAt = new Map<Handle, Tick>();
  /** Those of them that belong in the list. */
  readonly #joined = new Set<Handle>();

  constructor(services: Services<T>) {
    this.#services = services;
    this.list = new RowList(services.store, []);
  }

  ruleFor(includes: ((row: T) => boolean) | undefined): LocalRule<T> | undefined {
    return includes && { includes, changed: this.#changedAt };
  }

  /** Whether `includes` has refused the row since the list was asked for. */
  hasLeft(handle: Handle): boolean {
    return this.#changedAt.has(handle) && !this.#joined.has(handle);
  }

  /** The listed rows that have not left, then those that joined. Some may be gone from the store. */
  handles(): Handle[] {
    const listed = this.list.handles.filter((handle) => !this.hasLeft(handle));
    return listed.concat([...this.#joined].filter((handle) => !this.list.has(handle)));
  }

  append(handles: readonly Handle[]): void {
    const added = handles.filter((handle) => !this.list.has(handle));
    this.#services.store.retain(added);
    this.list.append(added);
  }

  /** The new list has the last word on every row that changed before `askedAt`. */
  replace(
    tx: PortTransaction<T>,
    handles: readonly Handle[],
    askedAt: Tick,
    cause: UnlistCause,
  ): void {
    const { store, rowCollector } = this.#services;
    const answered = [...this.#changedAt]
      .filter(([, at]) => at < askedAt)
      .map(([handle]) => handle);
    if (!answered.length && sameItems(this.list.handles, handles)) return;

    const unlisted = this.list.handles;
    const unjoined = answered.filter((handle) => this.#joined.delete(handle));
    for (const handle of answered) this.#changedAt.delete(handle);
    this.list = new RowList(store, handles);
    store.retain(handles);
    rowCollector.unlist(tx, unlisted, cause);
    rowCollector.unlist(tx, unjoined, cause);
  }

  /** Lets go of every row, and evicts none. The list can still be read. */
  release(): void {
    this.#services.store.release([...this.list.handles, ...this.#joined]);
    this.#joined.clear();
  }

  forget(): void {
    this.release();
    this.list = new RowList(this.#services.store, []);
    this.#changedAt.clear();
  }

  /** Takes note of a row that is newer than the list. Returns whether it has joined or left. */
  noteChanged(handle: Handle, belongs: boolean): boolean {
    const { store, rowCollector } = this.#services;
    const wasIn = this.#joined.has(handle) || (this.list.has(handle) && !this.hasLeft(handle));
    this.#changedAt.set(handle, store.now());
    this.list.readAgain();
    if (belongs && !this.#joined.has(handle)) {
      this.#joined.add(handle);
      store.retain([handle]);
    } else if (!belongs && this.#joined.delete(handle)) {
      store.release([handle]);
      rowCollector.spareIfUnlisted(handle);
    }
    return belongs !== wasIn;
  }

  /** Drops the note of a row that is out with or without it, so that a stream piles up nothing. */
  dropNeedlessNote(handle: Handle): void {
    if (!this.#joined.has(handle) && !this.list.has(handle)) this.#changedAt.delete(handle);
  }

  /** The store then moves the duplicate's retainers to `into`. Returns whether the list changed. */
  replaceDuplicate(duplicate: Handle, into: Handle): boolean {
    const { store } = this.#services;
    const { handles } = this.list;
    this.#changedAt.delete(duplicate);
    if (this.#joined.delete(duplicate)) store.release([duplicate]);
    if (!handles.includes(duplicate)) return false;

    const replaced = new Set(handles.map((handle) => (handle === duplicate ? into : handle)));
    if (replaced.size < handles.length) store.release([duplicate]);
    this.list = new RowList(store, [...replaced]);
    return true;
  }
}
