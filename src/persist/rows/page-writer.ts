// A page is never changed. It is replaced by one with the rows as they are now.
//
// | what happens to a row              | noted as                      | the next slices               |
// | ---------------------------------- | ----------------------------- | ----------------------------- |
// | it changes, and is in a page       | the page is `#outdated`       | replace the page              |
// | it changes, and is in no page      | it is `#homeless`             | fill spare room with it       |
// | the server removes it              | the same, and in `#removals`  | put the removal in its place  |
// | it is evicted                      | the page is `#outdated`       | leave it out, with no removal |
// | two pages have different values    | it is `#diverging`            | replace both, once one is due |
import {
  type Commit,
  forEachTouched,
  type Handle,
  originalIn,
  type StorePort,
  type Tick,
} from '../../store/port';
import { type Codec, storedIdentityOf } from '../codec';
import type { KeyMaker } from '../keys';
import type { LogOut } from '../log-out';
import type { Outbox } from '../outbox';
import { findExactly, heldRow } from '../server-row';
import type { Page, Shelf } from './shelf';
import { SliceSize } from './slice-size';
import { type Removal, storedPageOf } from './stored-page';

export const ROWS_IN_A_PAGE = 500;

export interface PageWriterParts<T extends object> {
  readonly port: StorePort<T>;
  readonly shelf: Shelf;
  readonly codec: Codec<T>;
  readonly keys: KeyMaker;
  readonly outbox: Outbox;
  /** For how long a removal is kept, in milliseconds. */
  readonly removalLifetime: number;
  /** Makes a test for the rows that are not stored. It holds until the next commit. */
  readonly skippedRows: () => (handle: Handle) => boolean;
  /** Reports an entity that cannot be encoded, and returns the error. */
  readonly refuse: (entity: T, cause: unknown) => unknown;
}

/** The content of a page that is being made. */
interface Draft {
  readonly handles: Handle[];
  readonly removals: Removal[];
}

/** Keeps the pages up to date with the store's originals, a slice at a time. */
export class PageWriter<T extends object> {
  /** Why a row could not be encoded. */
  readonly unwritable = new Map<Handle, unknown>();
  readonly #parts: PageWriterParts<T>;
  readonly #outdated = new Set<Page>();
  /** Rows that may have to be stored and are in no page. */
  readonly #homeless = new Set<Handle>();
  /** Rows of which some page has an older value than another. */
  readonly #diverging = new Set<Handle>();
  #removals: Removal[] = [];
  #lastPage: Page | undefined;
  readonly #sliceSize = new SliceSize();
  #isReset = false;
  /** Those that leave in this commit without the server having removed them. */
  readonly #leaving = new Set<Handle>();

  constructor(parts: PageWriterParts<T>) {
    this.#parts = parts;
    this.markAllChanged();
  }

  /** About how many rows are still to be written. */
  get backlog(): number {
    return this.#outdated.size * ROWS_IN_A_PAGE + this.#homeless.size + this.#removals.length;
  }

  markChanged(handle: Handle): void {
    const pages = this.#parts.shelf.pagesWith(handle);
    if (!pages.length) this.#homeless.add(handle);
    for (const page of pages) this.#outdated.add(page);
    this.unwritable.delete(handle);
  }

  markMissing(handles: Iterable<Handle>): void {
    for (const handle of handles) {
      if (!this.#parts.shelf.pagesWith(handle).length) this.#homeless.add(handle);
    }
  }

  /** Costs no write now. But none of the row's pages can be left to hold it alone. */
  markDiverging(handle: Handle): void {
    if (this.#parts.shelf.pagesWith(handle).length > 1) this.#diverging.add(handle);
  }

  markOutdated(page: Page): void {
    this.#outdated.add(page);
  }

  markAllChanged(): void {
    const { port, shelf } = this.#parts;
    const { values, edits } = port.state();
    for (const page of shelf.pages()) this.#outdated.add(page);
    for (const map of [values, edits]) map.forEach((_, handle) => this.markChanged(handle));
  }

  /** Another tab has replaced the page. What this one had yet to write of it is still to be written. */
  forget(page: Page): void {
    this.#parts.shelf.delete(page);
    if (!this.#outdated.delete(page)) return;
    for (const handle of page.handles) this.markChanged(handle);
  }

  /** The entity is about to be evicted, or absorbed by the one that it duplicates. */
  leaves(handle: Handle): void {
    this.#leaving.add(handle);
  }

  /**
   * `isOwn` is false for a commit that only takes in what the storage holds. Returns the entities that
   * the server has removed.
   */
  committed(commit: Commit<T>, isOwn: boolean): Handle[] {
    const removed = new Map<Handle, T>();
    const note = (handle: Handle): void => {
      const before = originalIn(commit.before, handle);
      const after = originalIn(commit.after, handle);
      if (before !== after) this.markChanged(handle);
      if (before && !after && !this.#leaving.has(handle)) removed.set(handle, before);
    };
    if (isOwn && !this.#isReset) forEachTouched(commit, note);
    // After a log-out, only what was written in the same batch is left to store.
    if (this.#isReset) this.markAllChanged();
    for (const [handle, entity] of removed) {
      this.noteRemoval(entity, this.#parts.port.facts(handle).asOf);
    }
    this.#leaving.clear();
    this.#isReset = false;
    return [...removed.keys()];
  }

  hasExpired(removals: readonly Removal[]): boolean {
    return removals.some(({ asOf }) => asOf < Date.now() - this.#parts.removalLifetime);
  }

  /** Puts the next slice into the outbox. */
  stage(): void {
    const isSkipped = this.#parts.skippedRows();
    const isOver = this.#sliceSize.begin();
    for (let pageCount = 1; this.backlog > 0; pageCount++) {
      this.#stagePage(isSkipped);
      if (isOver(pageCount)) return;
    }
  }

  /** Sizes the next slice by the time that the storage took for the last. */
  noteWritten(milliseconds: number): void {
    if (this.backlog) this.#sliceSize.noteWritten(milliseconds);
    else this.#sliceSize.reset();
  }

  /** After a failed write: its pages are made anew, so that the outbox never holds more than a slice or two. */
  takeBackUnwritten(): void {
    const { shelf, outbox } = this.#parts;
    const unwritten = [...shelf.pages()].filter(({ keys }) => outbox.has(keys[0]));
    // The set's order is that of writing, and these go first.
    const others = [...this.#outdated];
    this.#outdated.clear();
    for (const page of [...unwritten, ...others]) this.#outdated.add(page);
  }

  /** Deletes the pages that have no row left, which a full storage still allows. */
  dropEmptyPages(): void {
    const { port, shelf, outbox } = this.#parts;
    for (const page of this.#outdated) {
      if (page.handles.some((handle) => port.original(handle))) continue;
      this.#outdated.delete(page);
      shelf.delete(page);
      page.keys.forEach((key) => outbox.delete(key, true));
      this.#removals.push(...this.#pruneRemovals(page.removals));
    }
  }

  reset(logOut: LogOut): void {
    const { shelf, outbox } = this.#parts;
    for (const { keys } of logOut === 'followed' ? shelf.pages() : []) {
      keys.forEach((key) => outbox.delete(key, true));
    }
    for (const each of [shelf, this.#outdated, this.#homeless, this.#diverging, this.unwritable]) {
      each.clear();
    }
    this.#removals = [];
    this.#isReset = true;
  }

  /** Has other tabs told that the server no longer has this entity. */
  noteRemoval(entity: T, asOf: Tick): void {
    const { port, shelf, removalLifetime } = this.#parts;
    if (!removalLifetime) return;
    const removal = {
      key: port.keying.keyOf(entity),
      identity: storedIdentityOf(port, entity),
      asOf,
    };
    shelf.noteRemoval(removal);
    this.#removals.push(removal);
  }

  /** Replaces one outdated page, or makes a new one. Any room in it is filled with what else is due. */
  #stagePage(isSkipped: (handle: Handle) => boolean): void {
    const { port, outbox } = this.#parts;
    const replaced = this.#takeOutdated();
    const draft = this.#draftInPlaceOf(replaced);
    this.#fill(draft, isSkipped);

    const isEmpty = sizeOf(draft) === 0;
    // With no successor, a page may go even from a full storage.
    for (const key of replaced.flatMap(({ keys }) => keys)) outbox.delete(key, isEmpty);
    if (isEmpty) return;

    const last = replaced.length ? undefined : this.#takeLastPage(sizeOf(draft));
    if (last) this.#put(last.position, this.#appended(last, draft));
    else this.#put(replaced[0]?.position ?? port.now(), draft);
  }

  #draftInPlaceOf(pages: readonly Page[]): Draft {
    const handles = [...new Set(pages.flatMap((page) => page.handles))];
    for (const handle of handles) {
      if (this.#diverging.delete(handle)) this.markChanged(handle);
    }
    return {
      // A row that is in a page stays stored, even if only a skipped query lists it by now.
      handles: handles.filter((handle) => this.#isDue(handle)),
      removals: this.#pruneRemovals(pages.flatMap((page) => page.removals)),
    };
  }

  #fill(draft: Draft, isSkipped: (handle: Handle) => boolean): void {
    // A removal goes with the page that has lost the row, even if that page is full.
    draft.removals.push(...this.#removals.splice(0, ROWS_IN_A_PAGE));
    const drafted = new Set(draft.handles);
    for (const handle of this.#homeless) {
      if (sizeOf(draft) >= ROWS_IN_A_PAGE) return;
      this.#homeless.delete(handle);
      if (!drafted.has(handle) && this.#isDue(handle) && !isSkipped(handle)) {
        draft.handles.push(handle);
      }
    }
  }

  #appended(page: Page, draft: Draft): Draft {
    const kept = page.handles.filter((handle) => this.#isStorable(handle));
    return {
      handles: [...new Set([...kept, ...draft.handles])],
      removals: [...this.#pruneRemovals(page.removals), ...draft.removals],
    };
  }

  #isStorable(handle: Handle): boolean {
    return !!this.#parts.port.original(handle) && !this.unwritable.has(handle);
  }

  /** Whether the row needs a page, as no page that is up to date holds it. */
  #isDue(handle: Handle): boolean {
    const pages = this.#parts.shelf.pagesWith(handle);
    return this.#isStorable(handle) && pages.every((page) => this.#outdated.has(page));
  }

  /** Takes off the shelf the first outdated page, and any small ones after it that fit beside it. */
  #takeOutdated(): Page[] {
    const taken: Page[] = [];
    let size = 0;
    for (const page of this.#outdated) {
      size += sizeOf(page);
      if (taken.length && size > ROWS_IN_A_PAGE) break;
      this.#outdated.delete(page);
      this.#parts.shelf.delete(page);
      taken.push(page);
    }
    return taken.sort((a, b) => a.position - b.position);
  }

  /** Rows that come one by one join the page that this tab wrote last, and do not get one each. */
  #takeLastPage(added: number): Page | undefined {
    const { shelf, outbox } = this.#parts;
    const last = this.#lastPage;
    if (!last || !shelf.pageOf(last.keys[0]) || sizeOf(last) + added > ROWS_IN_A_PAGE / 2) {
      return undefined;
    }
    shelf.delete(last);
    for (const key of last.keys) outbox.delete(key);
    return last;
  }

  /** Returns the removals to store again. One that is too old, or overtaken by a row, also leaves the shelf. */
  #pruneRemovals(removals: readonly Removal[]): Removal[] {
    const { port, shelf, removalLifetime } = this.#parts;
    return removals.filter(({ key, asOf }) => {
      const latest = shelf.removals.get(key)?.asOf ?? asOf;
      const handle = findExactly(port, key);
      const hasNewerRow = !!port.original(handle) && port.facts(handle).asOf > asOf;
      const isOver = hasNewerRow || asOf < Date.now() - removalLifetime;
      if (isOver && latest === asOf) shelf.removals.delete(key);
      return !isOver && latest === asOf;
    });
  }

  #put(position: number, { handles: all, removals }: Draft): void {
    const { shelf, keys, outbox } = this.#parts;
    let handles = all;
    let text: string;
    try {
      text = this.#encode(position, handles, removals);
    } catch {
      // One value that cannot be stored must not keep the rest of the page out.
      handles = all.filter((handle) => this.#checkWritable(handle));
      text = this.#encode(
        position,
        handles,
        removals.filter(({ identity }) => 'key' in identity),
      );
    }
    const page = { keys: [keys.next('page')], position, handles, removals };
    outbox.put(page.keys[0], text);
    shelf.add(page);
    if (position >= (this.#lastPage?.position ?? 0)) this.#lastPage = page;
  }

  #encode(position: number, handles: readonly Handle[], removals: readonly Removal[]): string {
    const { port, codec } = this.#parts;
    const rows = handles.map((handle) => heldRow(port, handle));
    return codec.encode(2, storedPageOf({ position, rows, removals }));
  }

  #checkWritable(handle: Handle): boolean {
    const { port, refuse } = this.#parts;
    try {
      this.#encode(0, [handle], []);
      return true;
    } catch (cause) {
      this.unwritable.set(handle, refuse(port.original(handle) as T, cause));
      return false;
    }
  }
}

function sizeOf({ handles, removals }: Page | Draft): number {
  return handles.length + removals.length;
}
