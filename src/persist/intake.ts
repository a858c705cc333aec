// Takes the news of one pull into the store, in one commit.
import type { CachePort } from '../cache/port';
import { SamekeyError } from '../errors';
import {
  type Facts,
  type Handle,
  NO_HANDLE,
  type PortTransaction,
  type StorePort,
  type Tick,
  TICK_STEP,
} from '../store/port';
import type { News, PageNews } from './news';
import type { Mirror } from './mirror';
import type { Page } from './rows/shelf';
import { heldRow, isNewer, newest, type ServerRow } from './server-row';

export interface Pulled<T> {
  readonly news: News<T>;
  readonly remove: readonly string[];
  /** For the first pull: when restoring began. Whatever the store knows by now is newer. */
  readonly restoringSince: Tick | undefined;
  readonly mayHaveMissed: boolean;
}

export class Intake<T extends object> {
  readonly #port: StorePort<T>;
  readonly #cachePort: CachePort<T> | undefined;
  readonly #mirror: Mirror<T>;
  readonly #tx: PortTransaction<T>;
  readonly #pulled: Pulled<T>;
  /** For each entity, the newest that the new pages say of it. */
  readonly #stored = new Map<Handle, ServerRow<T>>();
  readonly #handlesByFacts = new Map<Facts, Handle[]>();

  constructor(
    port: StorePort<T>,
    cachePort: CachePort<T> | undefined,
    mirror: Mirror<T>,
    tx: PortTransaction<T>,
    pulled: Pulled<T>,
  ) {
    this.#port = port;
    this.#cachePort = cachePort?.isDisposed ? undefined : cachePort;
    this.#mirror = mirror;
    this.#tx = tx;
    this.#pulled = pulled;
  }

  run(): void {
    const { news, restoringSince } = this.#pulled;
    const { follower, shelf, pages } = this.#mirror;
    const isFirst = restoringSince !== undefined;
    const remove = news.faults.size ? this.#disown() : this.#pulled.remove;
    const replaced = this.#forgetPages(remove);

    // The first pages give the store its order. Later, an entry may move an entity to a page's key.
    if (isFirst) this.#filePages();
    const named = follower.fileEntries(this.#tx, { put: news.entries, remove });
    // Before the new pages are filed, a page that holds such an entity has it under its old id.
    for (const handle of isFirst ? [] : follower.swapped.keys()) {
      for (const page of shelf.pagesWith(handle)) pages.markOutdated(page);
    }
    if (!isFirst) this.#filePages();

    for (const [handle, stored] of this.#stored) this.#takeIn(handle, stored);
    for (const handle of named) {
      if (!this.#stored.has(handle)) this.#takeIn(handle, this.#removalOf(handle));
    }
    this.#takeExpiries(remove);
    this.#setFacts();
    this.#followQueries(remove);

    this.#tx.defer(() => {
      for (const handle of [...this.#stored.keys(), ...named]) {
        this.#cachePort?.spareIfUnlisted(handle);
      }
      if (!this.#pulled.mayHaveMissed) this.#keepNeededRows(replaced);
    });
  }

  /** What a newer app has replaced with records that we cannot read has not ceased to exist. */
  #disown(): string[] {
    const { ledger, shelf, pages, queries, withheld } = this.#mirror;
    for (const key of this.#pulled.remove) {
      const handle = ledger.deleteEntry(key)?.handle;
      const page = shelf.pageOf(key);
      if (page) pages.forget(page);
      queries?.forget(key);
      if (handle === undefined) continue;
      this.#tx.defer(() => {
        if (ledger.get(handle)?.entries.size || this.#port.original(handle)) return;
        const message = 'A newer version of the app, in another tab, has taken it over. Reload.';
        withheld.set(handle, new SamekeyError('VERSION_MISMATCH', message));
      });
    }
    return [];
  }

  #forgetPages(keys: readonly string[]): Page[] {
    const { shelf, pages } = this.#mirror;
    // A page of format 1 is many records, and is about to be written anew whatever has become of one.
    const replaced = keys.flatMap((key) => (key.startsWith('page:') && shelf.pageOf(key)) || []);
    replaced.forEach((page) => pages.forget(page));
    return replaced;
  }

  /** Another tab may have dropped rows only to save room. */
  #keepNeededRows(replaced: readonly Page[]): void {
    const port = this.#port;
    const isRemoved = (handle: Handle): boolean =>
      (this.#removalOf(handle)?.facts.asOf ?? 0) > port.facts(handle).asOf;
    const isNeeded = (handle: Handle): boolean =>
      !!port.original(handle) &&
      !isRemoved(handle) &&
      (port.retainersOf(handle) > 0 || port.facts(handle).isDirect);
    this.#mirror.pages.markMissing(replaced.flatMap(({ handles }) => handles).filter(isNeeded));
  }

  #filePages(): void {
    const { pages } = this.#pulled.news;
    for (const { content } of pages) {
      content.removals.forEach((each) => this.#mirror.shelf.noteRemoval(each));
    }
    for (const page of pages) this.#filePage(page);
  }

  #filePage({ keys, content, isOld }: PageNews<T>): void {
    const port = this.#port;
    const { shelf, pages } = this.#mirror;
    const handles = content.rows.map((stored) => {
      const handle = this.#tx.register(port.keying.keyOf(stored.row as T));
      this.#noteStored(handle, stored);
      return handle;
    });
    for (const { key } of content.removals) {
      // Also for a row that the store has never had, as an open request may yet bring it.
      const known = port.findKey(key);
      const handle = known === NO_HANDLE ? this.#tx.register(key) : known;
      const removal = this.#removalOf(handle);
      if (removal) this.#noteStored(handle, removal);
    }
    port.witness(content.position);
    if (!keys.length) return pages.markMissing(handles);

    const page = { keys, position: content.position, handles, removals: content.removals };
    // Duplicates and old removals are tidied only at a restore, or tabs would answer each other.
    const isUntidy =
      this.#pulled.restoringSince !== undefined &&
      (handles.some((handle) => shelf.pagesWith(handle).length > 0) ||
        pages.hasExpired(content.removals));
    if (isUntidy) {
      handles
        .filter((handle) => shelf.pagesWith(handle).length)
        .forEach((handle) => pages.markChanged(handle));
    }
    shelf.add(page);
    if (isOld || isUntidy) pages.markOutdated(page);
  }

  #noteStored(handle: Handle, stored: ServerRow<T>): void {
    const known = this.#stored.get(handle) ?? this.#removalOf(handle);
    this.#port.witness(stored.facts.asOf);
    const result = known ? newest(this.#port.rules, stored, known) : stored;
    this.#stored.set(handle, result);
    if (known?.row && !this.#port.rules.same(known.row, stored.row)) this.#dispute(handle);
    // The page holds a row that has been removed since.
    if (stored.row && !result.row) this.#tx.defer(() => this.#mirror.pages.markChanged(handle));
  }

  #dispute(handle: Handle): void {
    this.#tx.defer(() => this.#mirror.pages.markDisputed(handle));
  }

  #removalOf(handle: Handle): ServerRow<T> | undefined {
    const { removals } = this.#mirror.shelf;
    const removal = removals.size ? removals.get(this.#port.keysOf(handle)[0]) : undefined;
    if (!removal) return undefined;
    const { asOf } = removal;
    return { row: undefined, facts: { ...this.#port.facts(NO_HANDLE), asOf, receivedAt: asOf } };
  }

  #takeIn(handle: Handle, stored: ServerRow<T> | undefined): void {
    const port = this.#port;
    const { ledger, follower } = this.#mirror;
    const own = this.#ownRow(handle, stored);
    const known = stored ? newest(port.rules, stored, own) : own;
    const hasEntries = !!ledger.get(handle)?.entries.size;
    const merged = hasEntries
      ? follower.follow(this.#tx, handle, known, known.row === own.row)
      : undefined;
    if (!merged && known.row !== port.original(handle)) this.#show(handle, known);
    if (own.row && stored && !port.rules.same(own.row, stored.row)) this.#dispute(handle);
    // An entry tells the other tabs by itself.
    if (stored && !merged) this.#correctIfBehind(handle, stored, own);
    this.#noteFacts(handle, merged ?? known);
  }

  #correctIfBehind(handle: Handle, stored: ServerRow<T>, own: ServerRow<T>): void {
    const { rules } = this.#port;
    const { pages } = this.#mirror;
    if (!isNewer(rules, own, stored) || rules.same(own.row, stored.row)) return;
    this.#tx.defer(() => pages.markChanged(handle));
    if (stored.row && !own.row) pages.noteRemoval(stored.row, own.facts.asOf);
  }

  #noteFacts(handle: Handle, { row, facts }: ServerRow<T>): void {
    if (facts === this.#port.facts(handle)) return;
    const handles = this.#handlesByFacts.get(facts) ?? [];
    handles.push(handle);
    this.#handlesByFacts.set(facts, handles);
    if (this.#isLive(facts.asOf)) this.#tx.remember(handle, row, facts.asOf);
  }

  /** Whether a stored time is that of a tab which is open beside this one, and so compares with ours. */
  #isLive(asOf: Tick): boolean {
    const { restoringSince } = this.#pulled;
    if (restoringSince === undefined) return true;
    return Math.floor(asOf) > restoringSince && Math.floor(asOf) <= Date.now();
  }

  #ownRow(handle: Handle, stored: ServerRow<T> | undefined): ServerRow<T> {
    const port = this.#port;
    const own = this.#mirror.follower.swapped.get(handle) ?? heldRow(port, handle);
    const { restoringSince } = this.#pulled;
    if (restoringSince === undefined) return own;
    const entries = this.#mirror.ledger.get(handle)?.entries.values() ?? [];
    const storedRows = [
      ...(stored ? [stored] : []),
      ...Array.from(entries, ({ server }) => server),
    ];
    const storedRow = storedRows.find(({ row }) => row)?.row;
    const isKnownGone = storedRow && !port.withNewer(handle, storedRow, restoringSince);
    if (!own.row && !isKnownGone) return own;
    // What is not from an open tab is older, even if the clock has been set back since.
    const older = storedRows.map(({ facts }) => facts.asOf).filter((asOf) => !this.#isLive(asOf));
    const asOf = Math.max(restoringSince, ...older) + TICK_STEP;
    return asOf > own.facts.asOf ? { ...own, facts: { ...own.facts, asOf } } : own;
  }

  #show(handle: Handle, { row, facts }: ServerRow<T>): void {
    const port = this.#port;
    const isNew = !port.current(handle) && !port.edit(handle) && !port.saveRecord(handle);
    if (!isNew || this.#pulled.restoringSince === undefined) {
      this.#tx.applyRow(handle, row, facts.asOf);
    } else this.#tx.write(handle, { original: row, current: row });
  }

  #takeExpiries(remove: readonly string[]): void {
    const mirror = this.#mirror;
    for (const key of remove) mirror.expiryKeys.delete(key);
    for (const [key, time] of this.#pulled.news.expiries) {
      mirror.expiryKeys.add(key);
      if (time > mirror.expiredAt && this.#pulled.restoringSince === undefined) {
        this.#tx.expireAll();
      }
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
    const port = this.#port;
    const { queries, ledger, shelf } = this.#mirror;
    if (!this.#cachePort || !queries) return;
    const { news, restoringSince, mayHaveMissed } = this.#pulled;
    queries.follow(
      this.#tx,
      { put: news.queries, remove, isFirst: restoringSince !== undefined, mayHaveMissed },
      {
        isInPage: (handle) => shelf.pagesWith(handle).length > 0,
        isRemoved: (key, handle) =>
          ledger.get(handle) !== undefined || port.hasNewer(handle, 0) || !!shelf.removals.get(key),
        createdAfter: (time) =>
          [...ledger.all()]
            .filter(
              ([handle, { trail }]) => (trail.savedWhole?.at ?? 0) > time && port.original(handle),
            )
            .map(([handle]) => handle),
      },
    );
  }
}
