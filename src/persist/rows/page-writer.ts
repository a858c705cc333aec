import type { Handle } from '../../store/port';
import type { Context } from '../context';
import type { Outbox } from '../outbox';
import { heldRow } from '../server-row';
import type { Backlog } from './backlog';
import type { Removals } from './removals';
import { type Page, ROWS_IN_A_PAGE, type Shelf, sizeOf } from './shelf';
import { storedPageOf } from './stored-page';

export interface PageWriterParts<T extends object> {
  readonly context: Context<T>;
  readonly outbox: Outbox;
  readonly shelf: Shelf;
  readonly removals: Removals<T>;
  readonly backlog: Backlog<T>;
}

/** The content of a page that is being made. */
type Draft = Pick<Page, 'handles' | 'removals'>;

/** Makes pages of the backlog. */
export class PageWriter<T extends object> {
  readonly #parts: PageWriterParts<T>;
  /** Of the pages that this tab has written, that with the last position. */
  #lastPage: Page | undefined;

  constructor(parts: PageWriterParts<T>) {
    this.#parts = parts;
  }

  /** Puts pages into the outbox, until the slice is full or the backlog is empty. */
  stage(isSliceFull: (pageCount: number) => boolean): void {
    const { backlog } = this.#parts;
    const isSkipped = this.#skippedRows();
    for (let pageCount = 1; backlog.size > 0; pageCount++) {
      this.#stagePage(isSkipped);
      if (isSliceFull(pageCount)) return;
    }
  }

  /** After a failed write: its pages are made anew, so that the outbox never holds more than a slice or two. */
  takeBackUnwritten(): void {
    const { shelf, backlog, outbox } = this.#parts;
    backlog.markOutdatedFirst(
      [...shelf.pages()].filter(({ recordKeys }) => outbox.has(recordKeys[0])),
    );
  }

  /** Deletes the pages that have no row left, which a full storage still allows. */
  dropEmptyPages(): void {
    const { context, backlog, outbox } = this.#parts;
    for (const page of backlog.outdated) {
      if (page.handles.some((handle) => context.port.original(handle))) continue;
      backlog.takeEmpty(page);
      for (const key of page.recordKeys) outbox.deleteExpendable(key);
    }
  }

  /** A test for the rows that are not stored. It holds until the next commit. */
  #skippedRows(): (handle: Handle) => boolean {
    const { port, cachePort, connection, scope } = this.#parts.context;
    // A shared query holds its own rows.
    const sharesQueries = cachePort && connection.shareQueries;
    return sharesQueries ? (handle) => !port.facts(handle).isDirect : scope.skippedRows();
  }

  /** Replaces an outdated page, or makes a new one. */
  #stagePage(isSkipped: (handle: Handle) => boolean): void {
    const { backlog, outbox } = this.#parts;
    const replaced = backlog.takeOutdated();
    const replacedKeys = replaced.flatMap(({ recordKeys }) => recordKeys);
    const draft = this.#filled(this.#stillDueOf(replaced), isSkipped);
    if (sizeOf(draft) === 0) {
      // With no successor, a page may go even from a full storage.
      for (const key of replacedKeys) outbox.deleteExpendable(key);
      return;
    }
    for (const key of replacedKeys) outbox.delete(key);
    if (replaced.length) this.#put(replaced[0].position, draft);
    else this.#append(draft);
  }

  /** A row that is in a page stays stored, even if only a skipped query lists it by now. */
  #stillDueOf(pages: readonly Page[]): Draft {
    const handles = new Set(pages.flatMap((page) => page.handles));
    return {
      handles: [...handles].filter((handle) => this.#isDue(handle)),
      removals: this.#parts.removals.prune(pages.flatMap((page) => page.removals)),
    };
  }

  /** The draft, with what else is due in any room that it has. */
  #filled(draft: Draft, isSkipped: (handle: Handle) => boolean): Draft {
    const { backlog } = this.#parts;
    // A removal goes with the page that has lost the row, even if that page is full.
    const removals = [...draft.removals, ...backlog.takeRemovals()];
    const room = ROWS_IN_A_PAGE - sizeOf({ ...draft, removals });
    const drafted = new Set(draft.handles);
    const isWanted = (handle: Handle): boolean =>
      !drafted.has(handle) && this.#isDue(handle) && !isSkipped(handle);
    return { handles: [...draft.handles, ...backlog.takeHomeless(room, isWanted)], removals };
  }

  /** Rows that come one by one join the page that this tab wrote last, and do not get one each. */
  #append(draft: Draft): void {
    const { context, shelf, removals, outbox } = this.#parts;
    const last = this.#lastPage;
    const isJoinable =
      last &&
      shelf.pageOf(last.recordKeys[0]) &&
      sizeOf(last) + sizeOf(draft) <= ROWS_IN_A_PAGE / 2;
    if (!isJoinable) return this.#put(context.port.now(), draft);

    shelf.delete(last);
    outbox.delete(last.recordKeys[0]);
    const kept = last.handles.filter((handle) => this.#isStorable(handle));
    this.#put(last.position, {
      handles: [...new Set([...kept, ...draft.handles])],
      removals: [...removals.prune(last.removals), ...draft.removals],
    });
  }

  #isStorable(handle: Handle): boolean {
    const { context, backlog } = this.#parts;
    return !!context.port.original(handle) && !backlog.unencodable.has(handle);
  }

  /** Whether no page that is up to date holds the row. Those being replaced are off the shelf by now. */
  #isDue(handle: Handle): boolean {
    const { shelf, backlog } = this.#parts;
    const pages = shelf.pagesWith(handle);
    return this.#isStorable(handle) && pages.every((page) => backlog.outdated.has(page));
  }

  #put(position: number, draft: Draft): void {
    try {
      this.#putWhole(position, draft);
    } catch {
      // One value that cannot be encoded must not keep the rest of the page out.
      this.#putWhole(position, this.#encodablePartOf(draft));
    }
  }

  #putWhole(position: number, draft: Draft): void {
    const { context, shelf, outbox } = this.#parts;
    const text = this.#encode(position, draft);
    const page = { recordKeys: [context.keyMaker.next('page')], position, ...draft };
    outbox.put(page.recordKeys[0], text);
    shelf.add(page);
    if (position >= (this.#lastPage?.position ?? 0)) this.#lastPage = page;
  }

  #encodablePartOf({ handles, removals }: Draft): Draft {
    const { backlog } = this.#parts;
    const { port, failures } = this.#parts.context;
    for (const handle of handles) {
      try {
        this.#encode(0, { handles: [handle], removals: [] });
      } catch (cause) {
        const what = port.keying.describe(port.original(handle) as T);
        backlog.markUnencodable(handle, failures.reportUnencodable(what, cause));
      }
    }
    return {
      handles: handles.filter((handle) => !backlog.unencodable.has(handle)),
      // The others hold a whole entity, which may be what cannot be encoded.
      removals: removals.filter(({ identity }) => 'key' in identity),
    };
  }

  #encode(position: number, { handles, removals }: Draft): string {
    const { port, codec } = this.#parts.context;
    const rows = handles.map((handle) => heldRow(port, handle));
    return codec.encode(2, storedPageOf({ position, rows, removals }));
  }
}
