// Takes the news of one pull into the store, in one commit.
//
// Three sources may speak of an entity's row: this tab, the pages and the journal.
// The newest wins. The pages and entries are filed first, and then each entity is written once.
import type { CachePort } from '../cache/port';
import { SamekeyError } from '../errors';
import type { Facts, Handle, PortTransaction, StorePort, Tick } from '../store/port';
import type { Filed } from './journal/filer';
import type { Mirror } from './mirror';
import { type News, noteFault } from './news';
import { afterEarlierRuns, isOfOpenTab } from './restore-order';
import { PageIntake } from './rows/page-intake';
import { heldRow, newest, type ServerRow } from './server-row';
import type { RowKnowledge } from './stored-queries';

export interface Pulled<T> {
  readonly news: News<T>;
  /** The keys of the records that have left the storage. */
  readonly deletes: readonly string[];
  /** For the first pull, which is the restore: when it began. */
  readonly restoringSince: Tick | undefined;
  /** Whether records may have come and gone unseen, as this tab fell too far behind. */
  readonly mayHaveMissed: boolean;
}

export class Intake<T extends object> {
  readonly #port: StorePort<T>;
  readonly #cachePort: CachePort<T> | undefined;
  readonly #mirror: Mirror<T>;
  readonly #tx: PortTransaction<T>;
  readonly #pulled: Pulled<T>;
  readonly #isRestore: boolean;
  readonly #paged: PageIntake<T>;
  /** Most rows share their facts with many others, and get them in one call. */
  readonly #handlesByFacts = new Map<Facts, Handle[]>();

  constructor(
    port: StorePort<T>,
    cachePort: CachePort<T> | undefined,
    mirror: Mirror<T>,
    tx: PortTransaction<T>,
    pulled: Pulled<T>,
  ) {
    const { shelf, pageWriter } = mirror;
    this.#port = port;
    this.#cachePort = cachePort?.isDisposed ? undefined : cachePort;
    this.#mirror = mirror;
    this.#tx = tx;
    this.#pulled = pulled;
    this.#isRestore = pulled.restoringSince !== undefined;
    this.#paged = new PageIntake({ port, tx, shelf, pageWriter, isRestore: this.#isRestore });
  }

  run(): void {
    const { news, mayHaveMissed } = this.#pulled;
    // A record that we cannot read, as from a newer app, may stand in the place of any deleted one.
    const hasUnreadable = news.faults.size > 0;
    if (hasUnreadable) this.#disown(this.#pulled.deletes);
    const deletes = hasUnreadable ? [] : this.#pulled.deletes;

    const filed = this.#fileRecords(deletes);
    const handles = this.#writeEntities(filed);
    this.#setFacts(deletes);
    // Last, as a list can name only rows that the store has.
    this.#followQueries(deletes);

    this.#tx.defer(() => {
      for (const handle of handles) this.#cachePort?.spareIfUnlisted(handle);
      if (!mayHaveMissed) this.#paged.keepNeededRows();
    });
  }

  /** Forgets these records, and leaves what they stood for in the store. */
  #disown(keys: readonly string[]): void {
    const { ledger, shelf, pageWriter, queries } = this.#mirror;
    for (const key of keys) {
      const deleted = ledger.deleteEntry(key);
      const page = shelf.pageOf(key);
      if (page) pageWriter.forget(page);
      queries?.forget(key);
      if (deleted) this.#tx.defer(() => this.#withholdIfCreate(deleted.handle));
    }
  }

  /** The tab that has replaced its entry will send the create, and two would make two rows. */
  #withholdIfCreate(handle: Handle): void {
    const { ledger, withheld } = this.#mirror;
    if (ledger.get(handle)?.entries.size || this.#port.original(handle)) return;
    const isNewerApp = this.#pulled.news.faults.has('VERSION_MISMATCH');
    const code = isNewerApp ? 'VERSION_MISMATCH' : 'UNREADABLE_DATA';
    const message = isNewerApp
      ? 'A newer version of the app, in another tab, has taken it over. Reload.'
      : 'Another tab has taken it over, in a record that cannot be read here. Save it there.';
    withheld.set(handle, new SamekeyError(code, message));
  }

  #fileRecords(deletes: readonly string[]): Filed<T> {
    const { filer, shelf, pageWriter } = this.#mirror;
    const { news } = this.#pulled;
    const entries = { put: news.entries, deletes };
    this.#paged.forget(deletes);

    // At a restore the pages come first, as they give the store its order.
    if (this.#isRestore) {
      this.#paged.file(news.pages);
      return filer.fileEntries(this.#tx, entries);
    }

    // Later the entries do, as one may move an entity to the key under which a new page has it.
    const filed = filer.fileEntries(this.#tx, entries);
    // The pages that are on the shelf by now have such an entity under its old id.
    for (const handle of filed.swapped.keys()) {
      for (const page of shelf.pagesWith(handle)) pageWriter.markOutdated(page);
    }
    this.#paged.file(news.pages);
    return filed;
  }

  /** Returns the entities that the news is about. */
  #writeEntities({ toFollow, swapped }: Filed<T>): Handle[] {
    const paged = this.#paged;
    const onlyInJournal = [...toFollow].filter((handle) => !paged.rows.has(handle));
    const handles = [...paged.rows.keys(), ...onlyInJournal];
    const write = (handle: Handle): void => {
      const pagedRow = paged.rows.get(handle) ?? paged.removalOf(handle);
      const ownRow = swapped.get(handle) ?? heldRow(this.#port, handle);
      this.#writeEntity(handle, this.#dated(handle, ownRow, pagedRow), pagedRow);
    };
    for (const handle of handles) {
      if (toFollow.has(handle)) this.#orLeaveInPlace(handle, () => write(handle));
      else write(handle);
    }
    return handles;
  }

  /** The app's `equals` may throw on one edit. Its entries then count as unreadable, and are not replaced. */
  #orLeaveInPlace(handle: Handle, write: () => void): void {
    const { ledger, keys } = this.#mirror;
    try {
      this.#port.transact(write);
    } catch (cause) {
      for (const recordKey of [...ledger.open(handle).entries.keys()]) {
        if (keys.isOwn(recordKey)) continue;
        ledger.deleteEntry(recordKey);
        noteFault(this.#pulled.news, recordKey, cause);
      }
    }
  }

  #writeEntity(handle: Handle, ownRow: ServerRow<T>, pagedRow: ServerRow<T> | undefined): void {
    const port = this.#port;
    const { follower, ledger } = this.#mirror;
    const newestRow = pagedRow ? newest(port.rules, pagedRow, ownRow) : ownRow;
    if (pagedRow) this.#paged.noteIfDiverging(handle, ownRow, pagedRow);

    // If the pages are behind on an entity of the journal, its entry tells the other tabs.
    if (ledger.get(handle)?.entries.size) {
      const isOwnRow = newestRow.row === ownRow.row;
      this.#noteFacts(handle, follower.follow(this.#tx, handle, newestRow, isOwnRow));
      return;
    }
    if (newestRow.row !== port.original(handle)) this.#show(handle, newestRow);
    if (pagedRow) this.#paged.correctIfBehind(handle, ownRow, pagedRow);
    this.#noteFacts(handle, newestRow);
  }

  /** This tab's row, with a time that compares with the stored ones. */
  #dated(handle: Handle, ownRow: ServerRow<T>, pagedRow: ServerRow<T> | undefined): ServerRow<T> {
    const { restoringSince } = this.#pulled;
    if (restoringSince === undefined) return ownRow;
    const stored = pagedRow ? [pagedRow] : [];
    this.#mirror.ledger.get(handle)?.entries.forEach(({ server }) => stored.push(server));
    return afterEarlierRuns(this.#port, handle, ownRow, stored, restoringSince);
  }

  #show(handle: Handle, { row, facts }: ServerRow<T>): void {
    const port = this.#port;
    const isNew = !port.current(handle) && !port.edit(handle) && !port.saveRecord(handle);
    // Nearly every row of a restore is new, and has nothing to be merged with.
    if (isNew && this.#isRestore) this.#tx.write(handle, { original: row, current: row });
    else this.#tx.applyRow(handle, row, facts.asOf);
  }

  #noteFacts(handle: Handle, { row, facts }: ServerRow<T>): void {
    if (facts === this.#port.facts(handle)) return;
    const handles = this.#handlesByFacts.get(facts);
    if (handles) handles.push(handle);
    else this.#handlesByFacts.set(facts, [handle]);

    // What an open tab has heard must outlast the answer to an older request of this one.
    const { restoringSince } = this.#pulled;
    if (restoringSince === undefined || isOfOpenTab(facts.asOf, restoringSince)) {
      this.#tx.remember(handle, row, facts.asOf);
    }
  }

  #setFacts(deletes: readonly string[]): void {
    const { expiries } = this.#mirror;
    const hasExpired = expiries.file(this.#pulled.news.expiries, deletes);
    // At a restore, what the store holds was fetched after any stored expiry.
    if (hasExpired && !this.#isRestore) this.#tx.expireAll();
    for (const [facts, handles] of this.#handlesByFacts) {
      this.#tx.setFacts(handles, expiries.appliedTo(facts));
    }
  }

  #followQueries(deletes: readonly string[]): void {
    if (!this.#cachePort) return;
    const { news, mayHaveMissed } = this.#pulled;
    const queryNews = { put: news.queries, deletes, isRestore: this.#isRestore, mayHaveMissed };
    this.#mirror.queries?.follow(this.#tx, queryNews, this.#rowKnowledge());
  }

  #rowKnowledge(): RowKnowledge {
    const port = this.#port;
    const { ledger, shelf } = this.#mirror;
    return {
      isInPage: (handle) => shelf.pagesWith(handle).length > 0,
      isRemoved: (key, handle) =>
        ledger.get(handle) !== undefined || port.hasNewer(handle, 0) || !!shelf.removals.get(key),
      createdAfter: (time) =>
        [...ledger.all()]
          .filter(([, { trail }]) => (trail.savedWhole?.at ?? 0) > time)
          .map(([handle]) => handle)
          .filter((handle) => port.original(handle)),
    };
  }
}
