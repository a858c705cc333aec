// Gives the cache the lists of one pull, in the commit that has taken in their rows.
import type { CachedQuery, Result } from '../../cache/port';
import type { Handle, PortTransaction, Tick } from '../../store/port';
import type { Mirror } from '../mirror';
import { adoptResult, handlesOf, isRemovedLately, type QueryRecord } from '../query-record';
import type { IntakeInput } from '../read/intake';
import type { Lists } from './lists';

export class ListIntake<T extends object> {
  readonly #mirror: Mirror<T>;
  readonly #lists: Lists<T>;
  readonly #tx: PortTransaction<T>;
  readonly #input: IntakeInput<T>;

  constructor(mirror: Mirror<T>, lists: Lists<T>, tx: PortTransaction<T>, input: IntakeInput<T>) {
    this.#mirror = mirror;
    this.#lists = lists;
    this.#tx = tx;
    this.#input = input;
  }

  follow(): void {
    const { catalog } = this.#lists;
    const superseded = this.#input.deletes.flatMap((recordKey) => catalog.delete(recordKey) ?? []);
    for (const [query, record] of this.#file(superseded)) this.#adopt(query, record);
    for (const query of superseded) {
      if (!catalog.recordsOf(query).length) this.#followDeletion(query);
    }
    catalog.markRestored();
  }

  /** Returns, for each query, the newest of the records that are newer than its own result. */
  #file(superseded: readonly CachedQuery<T>[]): Map<CachedQuery<T>, QueryRecord> {
    const { cachePort, catalog } = this.#lists;
    const { news, restore } = this.#input;
    const newest = new Map<CachedQuery<T>, QueryRecord>();
    for (const { recordKey, record, needsRewrite } of news.lists) {
      const query = cachePort.queryFor(record.key);
      catalog.add(query, recordKey);
      if (needsRewrite || (restore && this.#hasSiblings(query))) catalog.markChanged(query);

      const held = newest.get(query)?.result ?? query.result;
      const isFetchedInThisRun = restore && query.result !== undefined;
      const isLate = isFetchedInThisRun || (held && timeOf(held) > timeOf(record.result));
      if (!isLate) newest.set(query, record);
      // An answer that came late has replaced the record of a newer one, which is to be written again.
      if (isLate && superseded.includes(query)) catalog.markChanged(query);
    }
    return newest;
  }

  /** Another tab has collected the query. If it is open here, it stays. */
  #followDeletion(query: CachedQuery<T>): void {
    const { cachePort, catalog } = this.#lists;
    if (!query.isOpened) catalog.muted(() => cachePort.empty(this.#tx, query));
    else if (this.#input.mayHaveMissed) catalog.muted(() => cachePort.markInvalid(query));
    else catalog.markChanged(query);
  }

  #adopt(query: CachedQuery<T>, stored: QueryRecord): void {
    const { cachePort, catalog } = this.#lists;
    const handles = handlesOf(this.#mirror.port, stored);
    const record = this.#invalidatedIfOutdated(query, stored, handles);
    const isRemoved = (index: number): boolean =>
      this.#isRemoved(record.rows[index], handles[index]);
    this.#keepingStoredRows(query, () => {
      catalog.muted(() => adoptResult(cachePort, this.#tx, query, record, handles, isRemoved));
    });
  }

  /** A row that a new list leaves out but a page still holds is in the other tabs, so it stays here too. */
  #keepingStoredRows(query: CachedQuery<T>, replaceList: () => void): void {
    const { port, rows } = this.#mirror;
    const stillStored = query
      .serverHandles()
      .filter((handle) => rows.shelf.pagesWith(handle).length > 0);
    port.retain(stillStored);
    replaceList();
    for (const handle of port.release(stillStored)) this.#lists.cachePort.spareIfUnlisted(handle);
  }

  #invalidatedIfOutdated(
    query: CachedQuery<T>,
    record: QueryRecord,
    handles: readonly Handle[],
  ): QueryRecord {
    const { catalog } = this.#lists;
    const isOutdated =
      catalog.wasInvalidatedEarly(query) ||
      (this.#input.restore && this.#mayLackSavedRows(query, record, handles));
    if (!isOutdated || record.result.isInvalid) return record;
    catalog.markChanged(query);
    return { ...record, result: { ...record.result, isInvalid: true } };
  }

  /** A tab may close after a create is saved and before its list is written, or two tabs write at once. */
  #mayLackSavedRows(
    query: CachedQuery<T>,
    record: QueryRecord,
    handles: readonly Handle[],
  ): boolean {
    if (record.includesAsOf === undefined) return false;
    const created = this.#createdAfter(this.#hasSiblings(query) ? 0 : record.includesAsOf);
    const listed = new Set(created.length ? handles : []);
    return created.some((handle) => !listed.has(handle));
  }

  #createdAfter(time: Tick): Handle[] {
    const { port } = this.#mirror;
    const { ledger } = this.#mirror.journal;
    const isCreatedAfter = (handle: Handle): boolean =>
      [...ledger.entriesOf(handle).values()].some(
        ({ trail }) => (trail.savedWhole?.at ?? 0) > time,
      );
    return ledger.handles().filter((handle) => port.original(handle) && isCreatedAfter(handle));
  }

  /** Of a listed row that the store lacks: whether it has been removed, and not merely lost. */
  #isRemoved(key: unknown, handle: Handle): boolean {
    const { port, journal, rows } = this.#mirror;
    const isInJournal = journal.ledger.has(handle);
    return isInJournal || isRemovedLately(port, handle) || rows.removals.has(key);
  }

  #hasSiblings(query: CachedQuery<T>): boolean {
    return this.#lists.catalog.recordsOf(query).length > 1;
  }
}

/** Of two lists the one that was asked for later is the newer, whichever answer came last. */
function timeOf({ askedAt, updatedAt }: Result): number {
  return askedAt ?? updatedAt;
}
