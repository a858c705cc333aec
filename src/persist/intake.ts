// Takes the news of one pull into the store, in one commit.
//
// Three sources may speak of an entity's row: this tab (`own`), the pages (`stored`) and the journal.
// The newest wins. The pages and entries are filed first, and then each entity is written once.
import type { CachePort } from '../cache/port';
import { SamekeyError } from '../errors';
import type { Facts, Handle, PortTransaction, StorePort, Tick } from '../store/port';
import type { Mirror } from './mirror';
import type { News } from './news';
import { afterEarlierRuns, isOfOpenTab } from './restore-order';
import { PageIntake } from './rows/page-intake';
import { heldRow, newest, type ServerRow } from './server-row';
import type { RowKnowledge } from './stored-queries';

export interface Pulled<T> {
  readonly news: News<T>;
  /** The keys of the records that have left the storage. */
  readonly remove: readonly string[];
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
    const { shelf, pages } = mirror;
    this.#port = port;
    this.#cachePort = cachePort?.isDisposed ? undefined : cachePort;
    this.#mirror = mirror;
    this.#tx = tx;
    this.#pulled = pulled;
    this.#isRestore = pulled.restoringSince !== undefined;
    this.#paged = new PageIntake({ port, tx, shelf, pages, isRestore: this.#isRestore });
  }

  run(): void {
    const { news, mayHaveMissed } = this.#pulled;
    const paged = this.#paged;
    // What a newer app has replaced with records that we cannot read has not ceased to exist.
    const isTakenOver = news.faults.size > 0;
    if (isTakenOver) this.#disown(this.#pulled.remove);
    const remove = isTakenOver ? [] : this.#pulled.remove;

    const inJournal = this.#fileRecords(remove);
    for (const [handle, stored] of paged.rows) this.#takeIn(handle, stored);
    for (const handle of inJournal) {
      if (!paged.rows.has(handle)) this.#takeIn(handle, paged.removalOf(handle));
    }
    this.#takeExpiries(remove);
    this.#setFacts();
    this.#followQueries(remove);

    this.#tx.defer(() => {
      for (const handle of paged.rows.keys()) this.#cachePort?.spareIfUnlisted(handle);
      for (const handle of inJournal) this.#cachePort?.spareIfUnlisted(handle);
      if (!mayHaveMissed) paged.keepNeededRows();
    });
  }

  /** Forgets these records, and leaves what they stood for in the store. */
  #disown(keys: readonly string[]): void {
    const { ledger, shelf, pages, queries } = this.#mirror;
    for (const key of keys) {
      const deleted = ledger.deleteEntry(key);
      const page = shelf.pageOf(key);
      if (page) pages.forget(page);
      queries?.forget(key);
      if (deleted) this.#tx.defer(() => this.#withholdIfCreate(deleted.handle));
    }
  }

  /** The newer app will send the create, and two would make two rows. */
  #withholdIfCreate(handle: Handle): void {
    const { ledger, withheld } = this.#mirror;
    if (ledger.get(handle)?.entries.size || this.#port.original(handle)) return;
    const message = 'A newer version of the app, in another tab, has taken it over. Reload.';
    withheld.set(handle, new SamekeyError('VERSION_MISMATCH', message));
  }

  /** Files the pages and the entries. Returns the entities whose entries have changed. */
  #fileRecords(remove: readonly string[]): Set<Handle> {
    const { follower, shelf, pages } = this.#mirror;
    const { news } = this.#pulled;
    const entries = { put: news.entries, remove };
    this.#paged.forget(remove);

    // At a restore the pages come first, as they give the store its order.
    if (this.#isRestore) {
      this.#paged.file(news.pages);
      return follower.fileEntries(this.#tx, entries);
    }

    // Later the entries do, as one may move an entity to the key under which a new page has it.
    const inJournal = follower.fileEntries(this.#tx, entries);
    // The pages that are on the shelf by now have such an entity under its old id.
    for (const handle of follower.swapped.keys()) {
      for (const page of shelf.pagesWith(handle)) pages.markOutdated(page);
    }
    this.#paged.file(news.pages);
    return inJournal;
  }

  #takeIn(handle: Handle, stored: ServerRow<T> | undefined): void {
    const port = this.#port;
    const own = this.#ownRow(handle, stored);
    const known = stored ? newest(port.rules, stored, own) : own;
    const merged = this.#mirror.follower.follow(this.#tx, handle, known, known.row === own.row);
    if (!merged && known.row !== port.original(handle)) this.#show(handle, known);
    if (stored) this.#paged.noteIfDisputed(handle, own, stored);
    // An entry tells the other tabs by itself.
    if (stored && !merged) this.#paged.correctIfBehind(handle, own, stored);
    this.#noteFacts(handle, merged ?? known);
  }

  #ownRow(handle: Handle, stored: ServerRow<T> | undefined): ServerRow<T> {
    const { follower, ledger } = this.#mirror;
    const { restoringSince } = this.#pulled;
    const own = follower.swapped.get(handle) ?? heldRow(this.#port, handle);
    if (restoringSince === undefined) return own;

    const allStored = stored ? [stored] : [];
    ledger.get(handle)?.entries.forEach(({ server }) => allStored.push(server));
    return afterEarlierRuns(this.#port, handle, own, allStored, restoringSince);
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

  #takeExpiries(remove: readonly string[]): void {
    const mirror = this.#mirror;
    for (const key of remove) mirror.expiryKeys.delete(key);
    for (const [key, time] of this.#pulled.news.expiries) {
      mirror.expiryKeys.add(key);
      if (time > mirror.expiredAt && !this.#isRestore) this.#tx.expireAll();
      mirror.expiredAt = Math.max(mirror.expiredAt, time);
    }
  }

  #setFacts(): void {
    const { expiredAt } = this.#mirror;
    for (const [facts, handles] of this.#handlesByFacts) {
      const isExpired = facts.fetchedAt !== undefined && facts.fetchedAt <= expiredAt;
      this.#tx.setFacts(handles, isExpired ? { ...facts, fetchedAt: undefined } : facts);
    }
  }

  #followQueries(remove: readonly string[]): void {
    if (!this.#cachePort) return;
    const { news, mayHaveMissed } = this.#pulled;
    const queryNews = { put: news.queries, remove, isRestore: this.#isRestore, mayHaveMissed };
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
