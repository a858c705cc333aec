// What the pages lack. A page is never changed: it is replaced by one with the rows as they are now.
//
// | what happens to a row              | noted as                      | the next slices               |
// | ---------------------------------- | ----------------------------- | ----------------------------- |
// | it changes, and is in a page       | the page is outdated          | replace the page              |
// | it changes, and is in no page      | it is homeless                | fill spare room with it       |
// | the server removes it              | it changes, and is a removal  | put the removal in its place  |
// | it is evicted                      | it changes                    | leave it out, with no removal |
// | two pages have different values    | it is diverging               | replace both, once one is due |
import type { Handle, StorePort, Tick } from '../../store/port';
import type { Removals } from './removals';
import { type Page, ROWS_IN_A_PAGE, type Shelf, sizeOf } from './shelf';
import type { Removal } from './stored-page';

export class Backlog<T extends object> {
  readonly #port: StorePort<T>;
  readonly #shelf: Shelf;
  readonly #removals: Removals<T>;
  /** In the order in which they will be replaced. */
  #outdated = new Set<Page>();
  readonly #homeless = new Set<Handle>();
  readonly #diverging = new Set<Handle>();
  #unwrittenRemovals: Removal[] = [];
  /** The rows that could not be encoded, each with its error. They stay out until they change. */
  readonly #unencodable = new Map<Handle, unknown>();

  constructor(port: StorePort<T>, shelf: Shelf, removals: Removals<T>) {
    this.#port = port;
    this.#shelf = shelf;
    this.#removals = removals;
  }

  /** About how many rows are still to be written. */
  get size(): number {
    const inPages = this.#outdated.size * ROWS_IN_A_PAGE;
    return inPages + this.#homeless.size + this.#unwrittenRemovals.length;
  }

  get outdated(): ReadonlySet<Page> {
    return this.#outdated;
  }

  get unencodable(): ReadonlyMap<Handle, unknown> {
    return this.#unencodable;
  }

  markChanged(handle: Handle): void {
    const pages = this.#shelf.pagesWith(handle);
    if (!pages.length) this.#homeless.add(handle);
    for (const page of pages) this.#outdated.add(page);
    this.#unencodable.delete(handle);
  }

  markAllChanged(): void {
    const { values, edits } = this.#port.state();
    for (const page of this.#shelf.pages()) this.#outdated.add(page);
    for (const map of [values, edits]) map.forEach((_, handle) => this.markChanged(handle));
  }

  /** Has these rows stored, unless a page holds them. */
  markNeeded(handles: Iterable<Handle>): void {
    for (const handle of handles) {
      if (!this.#shelf.pagesWith(handle).length) this.#homeless.add(handle);
    }
  }

  /** Costs no write now. But none of the row's pages can be left to hold it alone. */
  markDiverging(handle: Handle): void {
    if (this.#shelf.pagesWith(handle).length > 1) this.#diverging.add(handle);
  }

  /** Has other tabs told that the server no longer has this entity. */
  markRemoved(entity: T, asOf: Tick): void {
    const removal = this.#removals.add(entity, asOf);
    if (removal) this.#unwrittenRemovals.push(removal);
  }

  markUnencodable(handle: Handle, error: unknown): void {
    this.#unencodable.set(handle, error);
  }

  markOutdated(page: Page): void {
    this.#outdated.add(page);
  }

  markOutdatedFirst(pages: readonly Page[]): void {
    this.#outdated = new Set([...pages, ...this.#outdated]);
  }

  /** Another tab has replaced the page. What this one had yet to write of it is still to be written. */
  noteReplacedElsewhere(page: Page): void {
    this.#shelf.delete(page);
    if (!this.#outdated.delete(page)) return;
    for (const handle of page.handles) this.markChanged(handle);
  }

  /** Takes off the shelf a page that has no row left. Its removals wait for another. */
  takeEmpty(page: Page): void {
    this.#take(page);
    this.#unwrittenRemovals.push(...this.#removals.prune(page.removals));
  }

  /**
   * Takes off the shelf the first outdated page, and any small ones after it that fit beside it. The other
   * pages of their diverging rows become outdated in turn.
   */
  takeOutdated(): Page[] {
    const taken: Page[] = [];
    let size = 0;
    for (const page of this.#outdated) {
      size += sizeOf(page);
      if (taken.length && size > ROWS_IN_A_PAGE) break;
      this.#take(page);
      taken.push(page);
    }
    taken.sort((a, b) => a.position - b.position);
    for (const handle of taken.flatMap((page) => page.handles)) {
      if (this.#diverging.delete(handle)) this.markChanged(handle);
    }
    return taken;
  }

  /** At most a page of them. */
  takeRemovals(): Removal[] {
    return this.#unwrittenRemovals.splice(0, ROWS_IN_A_PAGE);
  }

  /** Takes up to `count` homeless rows that pass the test, and drops those on the way that do not. */
  takeHomeless(count: number, isWanted: (handle: Handle) => boolean): Handle[] {
    const taken: Handle[] = [];
    for (const handle of this.#homeless) {
      if (taken.length >= count) break;
      this.#homeless.delete(handle);
      if (isWanted(handle)) taken.push(handle);
    }
    return taken;
  }

  clear(): void {
    for (const each of [this.#outdated, this.#homeless, this.#diverging, this.#unencodable]) {
      each.clear();
    }
    this.#unwrittenRemovals = [];
  }

  #take(page: Page): void {
    this.#outdated.delete(page);
    this.#shelf.delete(page);
  }
}
