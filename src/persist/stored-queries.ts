import {
  type CachedQuery,
  type CachePort,
  type KeyFilter,
  matches,
  type Result,
} from '../cache/port';
import type { Handle, PortTransaction, Tick } from '../store/port';
import type { Codec } from './codec';
import type { KeyMaker } from './keys';
import type { LogOut } from './log-out';
import type { Outbox } from './outbox';
import {
  adoptResult,
  handlesOf,
  identitiesOf,
  type QueryRecord,
  queryRecordOf,
} from './query-record';
import type { Scope } from './scope';

export interface StoredQueriesParts<T extends object> {
  readonly cachePort: CachePort<T>;
  readonly scope: Scope<T>;
  readonly codec: Codec<T>;
  readonly keys: KeyMaker;
  readonly outbox: Outbox;
  readonly refuse: (query: CachedQuery<T>, cause: unknown) => void;
}

/** What a pull says of queries. */
export interface QueryNews {
  readonly put: readonly (readonly [key: string, record: QueryRecord, needsRewrite: boolean])[];
  readonly deletes: readonly string[];
  readonly isRestore: boolean;
  readonly mayHaveMissed: boolean;
}

/** What the rest of the storage knows of a list's rows. */
export interface RowKnowledge {
  readonly isInPage: (handle: Handle) => boolean;
  isRemoved(key: unknown, handle: Handle): boolean;
  /** The entities whose create was saved after this time. */
  createdAfter(time: Tick): Handle[];
}

/** Keeps a cache's queries and their records in step, in both directions. */
export class StoredQueries<T extends object> {
  readonly changed = new Set<CachedQuery<T>>();
  readonly #parts: StoredQueriesParts<T>;
  readonly #keysOf = new Map<CachedQuery<T>, Set<string>>();
  readonly #queryOf = new Map<string, CachedQuery<T>>();
  /** Rows that the server has removed, which the stored lists must stop naming. */
  readonly #removedRows = new Set<Handle>();
  /** Invalidations that came before the stored queries did. */
  #early: KeyFilter[] | undefined = [];
  #isFollowing = false;

  constructor(parts: StoredQueriesParts<T>) {
    this.#parts = parts;
    this.markAllChanged();
  }

  get hasChanges(): boolean {
    return this.changed.size > 0 || this.#removedRows.size > 0;
  }

  markAllChanged(): void {
    for (const query of this.#parts.cachePort.queries()) this.changed.add(query);
  }

  markChanged(query: CachedQuery<T>): void {
    if (!this.#isFollowing) this.changed.add(query);
  }

  invalidated(filter: KeyFilter): void {
    this.#early?.push(filter);
  }

  rowRemoved(handle: Handle): void {
    this.#removedRows.add(handle);
  }

  /** The rows of the lists that are about to be stored. */
  rowsToStore(): Handle[] {
    return [...this.changed].flatMap((query) =>
      this.#parts.scope.skips(query) ? [] : query.serverHandles(),
    );
  }

  stage(): void {
    const removed = [...this.#removedRows];
    for (const query of removed.length ? this.#keysOf.keys() : []) {
      if (removed.some((handle) => query.lists(handle))) this.changed.add(query);
    }
    this.changed.forEach((query) => this.#stageOne(query));
    this.changed.clear();
    this.#removedRows.clear();
  }

  reset(logOut: LogOut): void {
    for (const key of logOut === 'followed' ? this.#queryOf.keys() : []) {
      this.#parts.outbox.delete(key, true);
    }
    for (const each of [this.#keysOf, this.#queryOf, this.changed, this.#removedRows]) each.clear();
  }

  /** Takes in the news, in the commit that has taken in its rows. */
  follow(tx: PortTransaction<T>, news: QueryNews, rows: RowKnowledge): void {
    const superseded = news.deletes.flatMap((key) => this.#unfile(key) ?? []);
    const newest = this.#fileRecords(news, superseded);
    const recordless = superseded.filter((query) => !this.#keysOf.has(query));

    this.#isFollowing = true;
    try {
      for (const [query, record] of newest) this.#adopt(tx, query, record, news, rows);
      for (const query of recordless) this.#followDeletion(tx, query, news);
    } finally {
      this.#isFollowing = false;
    }
    this.#early = undefined;
  }

  /** Returns, for each query, the newest of the records that are newer than its own result. */
  #fileRecords(
    { put, isRestore }: QueryNews,
    superseded: readonly CachedQuery<T>[],
  ): Map<CachedQuery<T>, QueryRecord> {
    const newest = new Map<CachedQuery<T>, QueryRecord>();
    for (const [key, record, needsRewrite] of put) {
      const query = this.#parts.cachePort.queryFor(record.key);
      this.#file(query, key);
      if (needsRewrite || (isRestore && this.#hasSiblings(query))) this.changed.add(query);

      const held = newest.get(query)?.result ?? query.result;
      const isFetchedInThisRun = isRestore && query.result !== undefined;
      const isLate = isFetchedInThisRun || (held && timeOf(held) > timeOf(record.result));
      if (!isLate) newest.set(query, record);
      // An answer that came late has replaced the record of a newer one, which is to be written again.
      if (isLate && superseded.includes(query)) this.changed.add(query);
    }
    return newest;
  }

  /** Another tab has collected the query. If it is open here, it stays. */
  #followDeletion(tx: PortTransaction<T>, query: CachedQuery<T>, news: QueryNews): void {
    const { cachePort } = this.#parts;
    if (!query.isOpened) cachePort.empty(tx, query);
    else if (news.mayHaveMissed) cachePort.markInvalid(query);
    else this.changed.add(query);
  }

  #hasSiblings(query: CachedQuery<T>): boolean {
    return this.#keysOf.get(query)?.size !== 1;
  }

  #adopt(
    tx: PortTransaction<T>,
    query: CachedQuery<T>,
    record: QueryRecord,
    news: QueryNews,
    rows: RowKnowledge,
  ): void {
    const { cachePort } = this.#parts;
    const handles = handlesOf(cachePort.store, record);
    const isOutdated =
      !!this.#early?.some((filter) => matches(filter, query.key)) ||
      (news.isRestore && this.#mayLackSavedRows(query, record, handles, rows));
    if (isOutdated && !record.result.isInvalid) this.changed.add(query);
    const result = isOutdated ? { ...record.result, isInvalid: true } : record.result;
    const isRemoved = (index: number): boolean =>
      rows.isRemoved(record.rows[index], handles[index]);
    // A row that the list leaves out but a page still holds is in the other tabs, so it stays here too.
    const stillStored = query.serverHandles().filter(rows.isInPage);
    cachePort.store.retain(stillStored);
    adoptResult(cachePort, tx, query, { ...record, result }, handles, isRemoved);
    for (const handle of cachePort.store.release(stillStored)) cachePort.spareIfUnlisted(handle);
  }

  /** A tab may close after a create is saved and before its list is written, or two tabs write at once. */
  #mayLackSavedRows(
    query: CachedQuery<T>,
    record: QueryRecord,
    handles: readonly Handle[],
    rows: RowKnowledge,
  ): boolean {
    if (record.includesAsOf === undefined) return false;
    const created = rows.createdAfter(this.#hasSiblings(query) ? 0 : record.includesAsOf);
    const listed = new Set(created.length ? handles : []);
    return created.some((handle) => !listed.has(handle));
  }

  #stageOne(query: CachedQuery<T>): void {
    const { cachePort, scope, codec, keys, outbox, refuse } = this.#parts;
    const port = cachePort.store;
    // A list can be fetched again, so an outdated one may go even if its successor does not fit.
    for (const key of [...(this.#keysOf.get(query) ?? [])]) {
      outbox.delete(key, true);
      this.#unfile(key);
    }
    if (!query.result || scope.skips(query)) return;
    try {
      const record = queryRecordOf(query, identitiesOf(port, query));
      const text = codec.encode(2, {
        ...record,
        ...(query.options.includes && { includesAsOf: port.now() }),
      });
      const key = keys.next('list');
      outbox.put(key, text);
      this.#file(query, key);
    } catch (cause) {
      refuse(query, cause);
    }
  }

  #file(query: CachedQuery<T>, key: string): void {
    this.#keysOf.set(query, (this.#keysOf.get(query) ?? new Set<string>()).add(key));
    this.#queryOf.set(key, query);
  }

  #unfile(key: string): CachedQuery<T> | undefined {
    const query = this.#queryOf.get(key);
    if (!query) return undefined;
    this.#queryOf.delete(key);
    const keys = this.#keysOf.get(query);
    keys?.delete(key);
    if (!keys?.size) this.#keysOf.delete(query);
    return query;
  }

  forget(key: string): void {
    this.#unfile(key);
  }
}

/** Of two lists the one that was asked for later is the newer, whichever answer came last. */
function timeOf({ askedAt, updatedAt }: Result): number {
  return askedAt ?? updatedAt;
}
