// Files the pages of one pull on the shelf, and notes which pages this tab has to write anew.
import { type Handle, NO_HANDLE, type PortTransaction, type StorePort } from '../../store/port';
import { kindOf } from '../keys';
import type { PageNews } from '../news';
import { isNewer, newest, type ServerRow } from '../server-row';
import type { PageWriter } from './page-writer';
import type { Page, Shelf } from './shelf';

export interface PageIntakeParts<T extends object> {
  readonly port: StorePort<T>;
  readonly tx: PortTransaction<T>;
  readonly shelf: Shelf;
  readonly pageWriter: PageWriter<T>;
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
    const { shelf, pageWriter } = this.#parts;
    // A page of format 1 is many records, and is about to be written anew whatever has become of one.
    for (const key of deletes.filter((each) => kindOf(each) === 'page')) {
      const page = shelf.pageOf(key);
      if (!page) continue;
      pageWriter.forget(page);
      this.#replaced.push(page);
    }
  }

  file(news: readonly PageNews<T>[]): void {
    const { shelf } = this.#parts;
    // All removals first, as one may be about a row of an earlier page.
    for (const { content } of news) {
      for (const removal of content.removals) shelf.noteRemoval(removal);
    }
    for (const page of news) this.#filePage(page);
  }

  /** That the server has removed the entity, if any page or this tab knows so. */
  removalOf(handle: Handle): ServerRow<T> | undefined {
    const { port, shelf } = this.#parts;
    const removal = shelf.removals.size ? shelf.removals.get(port.keysOf(handle)[0]) : undefined;
    if (!removal) return undefined;
    const { asOf } = removal;
    const noFacts = port.facts(NO_HANDLE);
    return { row: undefined, facts: { ...noFacts, asOf, receivedAt: asOf } };
  }

  /** If both sides have a row and the rows differ, a page may be left with the older one. */
  noteIfDiverging(handle: Handle, known: ServerRow<T>, stored: ServerRow<T>): void {
    const { port, tx, pageWriter } = this.#parts;
    if (!known.row || port.rules.same(known.row, stored.row)) return;
    tx.defer(() => pageWriter.markDiverging(handle));
  }

  /** Has the pages written anew if this tab knows of a newer row than they do. */
  correctIfBehind(handle: Handle, own: ServerRow<T>, stored: ServerRow<T>): void {
    const { port, tx, pageWriter } = this.#parts;
    if (!isNewer(port.rules, own, stored) || port.rules.same(own.row, stored.row)) return;
    tx.defer(() => pageWriter.markChanged(handle));
    if (stored.row && !own.row) pageWriter.noteRemoval(stored.row, own.facts.asOf);
  }

  /** Another tab may have dropped rows only to save room. Call this once the commit is sure. */
  keepNeededRows(): void {
    const { port, pageWriter } = this.#parts;
    const isRemoved = (handle: Handle): boolean =>
      (this.removalOf(handle)?.facts.asOf ?? 0) > port.facts(handle).asOf;
    const isNeeded = (handle: Handle): boolean =>
      !!port.original(handle) &&
      !isRemoved(handle) &&
      (port.retainersOf(handle) > 0 || port.facts(handle).isDirect);
    pageWriter.markMissing(this.#replaced.flatMap(({ handles }) => handles).filter(isNeeded));
  }

  #filePage({ keys, content, needsRewrite }: PageNews<T>): void {
    const { port, shelf, pageWriter, isRestore } = this.#parts;
    const { position, rows, removals } = content;
    const handles = rows.map((row) => this.#fileRow(row));
    for (const { key } of removals) this.#fileRemoval(key);
    port.witness(position);

    // A page that is partly unreadable stays as it is, and its good rows get another.
    if (!keys.length) return pageWriter.markMissing(handles);

    const page = { keys, position, handles, removals };
    // Only a restore tidies, or tabs would answer each other.
    const inOtherPages = isRestore ? handles.filter((each) => shelf.pagesWith(each).length) : [];
    const hasExpiredRemovals = isRestore && pageWriter.hasExpired(removals);
    for (const handle of inOtherPages) pageWriter.markChanged(handle);
    shelf.add(page);
    if (needsRewrite || inOtherPages.length > 0 || hasExpiredRemovals) {
      pageWriter.markOutdated(page);
    }
  }

  #fileRow(stored: ServerRow<T>): Handle {
    const { port, tx } = this.#parts;
    const handle = tx.register(port.keying.keyOf(stored.row as T));
    this.#keepNewest(handle, stored);
    return handle;
  }

  #fileRemoval(key: unknown): void {
    const { port, tx } = this.#parts;
    // Also for a row that the store has never had, as an open request may yet bring it.
    const known = port.findKey(key);
    const handle = known === NO_HANDLE ? tx.register(key) : known;
    const removal = this.removalOf(handle);
    if (removal) this.#keepNewest(handle, removal);
  }

  #keepNewest(handle: Handle, stored: ServerRow<T>): void {
    const { port, tx, pageWriter } = this.#parts;
    const known = this.rows.get(handle) ?? this.removalOf(handle);
    const winner = known ? newest(port.rules, stored, known) : stored;
    port.witness(stored.facts.asOf);
    this.rows.set(handle, winner);
    if (known) this.noteIfDiverging(handle, known, stored);
    // The page holds a row that has been removed since.
    if (stored.row && !winner.row) tx.defer(() => pageWriter.markChanged(handle));
  }
}
