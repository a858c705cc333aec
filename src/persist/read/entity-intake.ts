// Writes the entities that one pull is about. Three sources may speak of an entity's row: this tab, the
// pages and the journal. The newest wins.
import type { Facts, Handle, PortTransaction, Tick } from '../../store/port';
import type { Filed } from '../journal/filer';
import { Follower } from '../journal/follower';
import type { Mirror } from '../mirror';
import type { PageIntake } from '../rows/page-intake';
import { heldRow, type ServerRow } from '../server-row';
import { afterEarlierRuns, isOfOpenTab } from './restore-order';
import { type Faults, noteFault } from './unreadable';

export interface EntityIntakeParts<T extends object> {
  readonly mirror: Mirror<T>;
  readonly tx: PortTransaction<T>;
  /** The pull's pages and entries, both filed. */
  readonly pages: PageIntake<T>;
  readonly filed: Filed<T>;
  readonly restoringSince: Tick | undefined;
  readonly faults: Faults;
}

export class EntityIntake<T extends object> {
  readonly #parts: EntityIntakeParts<T>;
  readonly #follower: Follower<T>;
  /** Most rows share their facts with many others, and get them in one call. */
  readonly #handlesByFacts = new Map<Facts, Handle[]>();

  constructor(parts: EntityIntakeParts<T>) {
    const { mirror, tx } = parts;
    this.#parts = parts;
    this.#follower = new Follower(mirror.port, mirror.ledger, tx);
  }

  /** Returns the entities. */
  writeAll(): Handle[] {
    const { mirror, tx, pages, filed } = this.#parts;
    const onlyInJournal = [...filed.toFollow].filter((handle) => !pages.rows.has(handle));
    const handles = [...pages.rows.keys(), ...onlyInJournal];
    for (const handle of handles) {
      if (mirror.ledger.entriesOf(handle).size) this.#writeEntriesOrNoteFault(handle);
      else this.#writeRow(handle);
    }
    for (const [facts, sharers] of this.#handlesByFacts) {
      tx.setFacts(sharers, mirror.expiries.appliedTo(facts));
    }
    return handles;
  }

  /** For an entity that has no entries. */
  #writeRow(handle: Handle): void {
    const { mirror, pages } = this.#parts;
    const own = this.#ownRow(handle);
    const known = pages.compare(handle, own);
    if (known.row !== mirror.port.original(handle)) this.#setOriginal(handle, known);
    pages.correctIfBehind(handle, own);
    this.#noteFacts(handle, known);
  }

  /** The app's `equals` may throw on one edit, which must hold back no other. */
  #writeEntriesOrNoteFault(handle: Handle): void {
    const { mirror, faults } = this.#parts;
    try {
      mirror.port.transact(() => this.#writeEntries(handle));
    } catch (cause) {
      for (const key of mirror.ledger.entriesOf(handle).keys()) noteFault(faults, key, cause);
    }
  }

  /** If the pages are behind on such an entity, they may stay so: its entry tells the other tabs. */
  #writeEntries(handle: Handle): void {
    const own = this.#ownRow(handle);
    const known = this.#parts.pages.compare(handle, own);
    const isOwn = known.row === own.row;
    this.#noteFacts(handle, this.#follower.follow(handle, { newest: known, isOwn }));
  }

  /** This tab's row, with a time that compares with the stored ones. */
  #ownRow(handle: Handle): ServerRow<T> {
    const { mirror, pages, filed, restoringSince } = this.#parts;
    const own = filed.swapped.get(handle) ?? heldRow(mirror.port, handle);
    if (restoringSince === undefined) return own;

    const paged = pages.rowOf(handle);
    const stored = paged ? [paged] : [];
    mirror.ledger.entriesOf(handle).forEach(({ server }) => stored.push(server));
    return afterEarlierRuns(mirror.port, handle, own, stored, restoringSince);
  }

  #setOriginal(handle: Handle, { row, facts }: ServerRow<T>): void {
    const { mirror, tx, restoringSince } = this.#parts;
    const { port } = mirror;
    const isNew = !port.current(handle) && !port.edit(handle) && !port.saveRecord(handle);
    // Nearly every row of a restore is new, and has nothing to be merged with.
    if (isNew && restoringSince !== undefined) tx.write(handle, { original: row, current: row });
    else tx.applyRow(handle, row, facts.asOf);
  }

  #noteFacts(handle: Handle, { row, facts }: ServerRow<T>): void {
    const { mirror, tx, restoringSince } = this.#parts;
    if (facts === mirror.port.facts(handle)) return;
    const sharers = this.#handlesByFacts.get(facts);
    if (sharers) sharers.push(handle);
    else this.#handlesByFacts.set(facts, [handle]);

    // What an open tab has heard must outlast the answer to an older request of this one.
    if (restoringSince === undefined || isOfOpenTab(facts.asOf, restoringSince)) {
      tx.remember(handle, row, facts.asOf);
    }
  }
}
