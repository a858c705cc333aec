// Files the pages of one pull on the shelf, and notes which pages this tab has to write anew.
import { type Handle, NO_HANDLE, type PortTransaction, type StorePort } from '../../store/port';
import { kindOf } from '../keys';
import type { PageNews } from '../read/news';
import { isNewer, newest, type ServerRow } from '../server-row';
import type { Backlog } from './backlog';
import type { Removals } from './removals';
import type { Page, Shelf } from './shelf';

export interface PageIntakeParts<T extends object> {
  readonly port: StorePort<T>;
  readonly tx: PortTransaction<T>;
  readonly shelf: Shelf;
  readonly backlog: Backlog<T>;
  readonly removals: Removals<T>;
  readonly isRestore: boolean;
}

export class PageIntake<T extends object> {
  /** For each entity that the new pages name, the newest that they say of it. */
  readonly rows = new Map<Handle, ServerRow<T>>();
  readonly #parts: PageIntakeParts<T>;
  /** The pages that another tab has deleted, or put others in the place of. */
  readonly #replaced: Page[] = [];

  constructor(parts: PageIntakeParts<T>) {
    this.#parts = parts;
  }

  forget(deletes: readonly string[]): void {
    const { shelf, backlog } = this.#parts;
    // A page of format 1 is many records, and is about to be written anew whatever has become of one.
    for (const key of deletes.filter((each) => kindOf(each) === 'page')) {
      const page = shelf.pageOf(key);
      if (!page) continue;
      backlog.forget(page);
      this.#replaced.push(page);
    }
  }

  file(news: readonly PageNews<T>[]): void {
    const { removals } = this.#parts;
    // All removals first, as one may be about a row of an earlier page.
    for (const { content } of news) {
      for (const removal of content.removals) removals.file(removal);
    }
    for (const page of news) this.#filePage(page);
  }

  /** What the pages say of an entity: its row in the new ones, or else that it has been removed. */
  rowOf(handle: Handle): ServerRow<T> | undefined {
    return this.rows.get(handle) ?? this.#parts.removals.asRow(handle);
  }

  /** Returns the newer of this tab's row and that of the pages. */
  compare(handle: Handle, own: ServerRow<T>): ServerRow<T> {
    const paged = this.rowOf(handle);
    if (!paged) return own;
    this.#noteIfDiverging(handle, own, paged);
    return newest(this.#parts.port.rules, paged, own);
  }

  /** Has the pages written anew if this tab knows of a newer row than they do. */
  correctIfBehind(handle: Handle, own: ServerRow<T>): void {
    const { port, tx, backlog } = this.#parts;
    const paged = this.rowOf(handle);
    if (!paged || !isNewer(port.rules, own, paged) || port.rules.same(own.row, paged.row)) return;
    tx.defer(() => backlog.markChanged(handle));
    if (paged.row && !own.row) backlog.markRemoved(paged.row, own.facts.asOf);
  }

  /** Another tab may have dropped rows only to save room. Call this once the commit is sure. */
  keepNeededRows(): void {
    const { port, backlog, removals } = this.#parts;
    const isRemoved = (handle: Handle): boolean =>
      (removals.asRow(handle)?.facts.asOf ?? 0) > port.facts(handle).asOf;
    const isNeeded = (handle: Handle): boolean =>
      !!port.original(handle) &&
      !isRemoved(handle) &&
      (port.retainersOf(handle) > 0 || port.facts(handle).isDirect);
    backlog.markNeeded(this.#replaced.flatMap(({ handles }) => handles).filter(isNeeded));
  }

  #filePage({ keys, content, needsRewrite }: PageNews<T>): void {
    const { port, shelf, backlog, isRestore } = this.#parts;
    const { position, rows, removals } = content;
    const handles = rows.map((row) => this.#fileRow(row));
    for (const { key } of removals) this.#fileRemoval(key);
    port.witness(position);

    // A page that is partly unreadable stays as it is, and its good rows get another.
    if (!keys.length) return backlog.markNeeded(handles);

    const page = { keys, position, handles, removals };
    // Only a restore tidies, or tabs would answer each other.
    if (isRestore) this.#tidy(page);
    if (needsRewrite) backlog.markOutdated(page);
    shelf.add(page);
  }

  /** For a page that is not on the shelf yet. It is replaced if it shares rows or has old removals. */
  #tidy(page: Page): void {
    const { shelf, backlog, removals } = this.#parts;
    const inOtherPages = page.handles.filter((handle) => shelf.pagesWith(handle).length > 0);
    for (const handle of inOtherPages) backlog.markChanged(handle);
    const hasExpired = page.removals.some((removal) => removals.isExpired(removal));
    if (inOtherPages.length > 0 || hasExpired) backlog.markOutdated(page);
  }

  #fileRow(stored: ServerRow<T>): Handle {
    const { port, tx } = this.#parts;
    const handle = tx.register(port.keying.keyOf(stored.row as T));
    this.#keepNewest(handle, stored);
    return handle;
  }

  #fileRemoval(key: unknown): void {
    const { port, tx, removals } = this.#parts;
    // Also for a row that the store has never had, as an open request may yet bring it.
    const known = port.findKey(key);
    const handle = known === NO_HANDLE ? tx.register(key) : known;
    const removal = removals.asRow(handle);
    if (removal) this.#keepNewest(handle, removal);
  }

  #keepNewest(handle: Handle, stored: ServerRow<T>): void {
    const { port, tx, backlog } = this.#parts;
    const known = this.rowOf(handle);
    const winner = known ? newest(port.rules, stored, known) : stored;
    port.witness(stored.facts.asOf);
    this.rows.set(handle, winner);
    if (known) this.#noteIfDiverging(handle, known, stored);
    // The page holds a row that has been removed since.
    if (stored.row && !winner.row) tx.defer(() => backlog.markChanged(handle));
  }

  /** If both sides have a row and the rows differ, a page may be left with the older one. */
  #noteIfDiverging(handle: Handle, known: ServerRow<T>, stored: ServerRow<T>): void {
    const { port, tx, backlog } = this.#parts;
    if (!known.row || port.rules.same(known.row, stored.row)) return;
    tx.defer(() => backlog.markDiverging(handle));
  }
}
