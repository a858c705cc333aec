// Writes the entities that one pull is about. Three sources may speak of an entity's row: this tab, the
// pages and the journal. The newest wins.
import type { Facts, Handle, PortTransaction } from '../../store/port';
import { Follower } from '../journal/follower';
import { areOutdated } from '../journal/outdated';
import type { Mirror } from '../mirror';
import { correctIfBehind, noteDisagreement } from '../rows/upkeep';
import { heldRow, isNewer, newest, type ServerRow } from '../server-row';
import type { Pulled, Records } from './intake';
import { afterEarlierRuns, isOfOpenTab } from './restore';
import { noteFault } from './unreadable';

/** What this tab and the pages say of one entity's row. */
interface Sources<T> {
  readonly own: ServerRow<T>;
  readonly paged: ServerRow<T> | undefined;
  /** The newer of the two. */
  readonly known: ServerRow<T>;
}

export class EntityIntake<T extends object> {
  readonly #mirror: Mirror<T>;
  readonly #tx: PortTransaction<T>;
  readonly #pulled: Pulled<T>;
  readonly #records: Records<T>;
  /** The rows of one response share one object of facts, and get it in one call. */
  readonly #handlesByFacts = new Map<Facts, Handle[]>();

  constructor(mirror: Mirror<T>, tx: PortTransaction<T>, pulled: Pulled<T>, records: Records<T>) {
    this.#mirror = mirror;
    this.#tx = tx;
    this.#pulled = pulled;
    this.#records = records;
  }

  /** Returns the entities. */
  writeAll(): Handle[] {
    const { ledger, expiries } = this.#mirror.journal;
    const { paged, filed } = this.#records;
    const handles = [...paged.keys(), ...[...filed.toFollow].filter((each) => !paged.has(each))];
    for (const handle of handles) {
      if (ledger.entriesOf(handle).size) this.#writeEntriesOrNoteFault(handle);
      else this.#writeRow(handle);
    }
    for (const [facts, sharers] of this.#handlesByFacts) {
      this.#tx.setFacts(sharers, expiries.appliedTo(facts));
    }
    return handles;
  }

  /** For an entity that has no entries. */
  #writeRow(handle: Handle): void {
    const { port, rows } = this.#mirror;
    const { own, paged, known } = this.#sourcesOf(handle);
    if (known.row !== port.original(handle)) this.#setOriginal(handle, known);
    this.#noteFacts(handle, known);

    if (!paged) return;
    noteDisagreement(port, rows.backlog, handle, [own, paged]);
    correctIfBehind(port, rows.backlog, handle, [own, paged]);
  }

  /** The app's `equals` may throw on one edit, which must hold back no other. */
  #writeEntriesOrNoteFault(handle: Handle): void {
    const { port, journal } = this.#mirror;
    try {
      port.transact(() => this.#writeEntries(handle));
    } catch (cause) {
      for (const recordKey of journal.ledger.entriesOf(handle).keys()) {
        noteFault(this.#pulled.news.faults, recordKey, cause);
      }
    }
  }

  /** If this tab has the newest row of such an entity, a new entry tells the others, and no page. */
  #writeEntries(handle: Handle): void {
    const { port, rows } = this.#mirror;
    const { ledger } = this.#mirror.journal;
    const { own, paged, known } = this.#sourcesOf(handle);
    const winner = new Follower(port, ledger, this.#tx).follow(handle, known);
    this.#noteFacts(handle, winner);

    if (paged) noteDisagreement(port, rows.backlog, handle, [own, paged]);
    const isFromPages = paged && isNewer(port.rules, paged, own);
    const entries = [...ledger.entriesOf(handle).values()];
    if (areOutdated(port, handle, entries, isFromPages ? undefined : winner)) {
      ledger.markChanged(handle);
    }
  }

  #sourcesOf(handle: Handle): Sources<T> {
    const { port, rows } = this.#mirror;
    const paged = this.#records.paged.get(handle) ?? rows.removals.asRow(handle);
    const own = this.#ownRow(handle, paged);
    return { own, paged, known: paged ? newest(port.rules, paged, own) : own };
  }

  /** This tab's row, with a time that compares with the stored ones. */
  #ownRow(handle: Handle, paged: ServerRow<T> | undefined): ServerRow<T> {
    const { port, journal } = this.#mirror;
    const { restore } = this.#pulled;
    const own = this.#records.filed.swapped.get(handle) ?? heldRow(port, handle);
    if (!restore) return own;

    const stored = paged ? [paged] : [];
    journal.ledger.entriesOf(handle).forEach(({ server }) => stored.push(server));
    return afterEarlierRuns(port, handle, own, stored, restore);
  }

  #setOriginal(handle: Handle, { row, facts }: ServerRow<T>): void {
    const { port } = this.#mirror;
    const isNew = !port.current(handle) && !port.edit(handle) && !port.saveRecord(handle);
    // Nearly every row of a restore is new, and has nothing to be merged with.
    if (isNew && this.#pulled.restore) this.#tx.write(handle, { original: row, current: row });
    else this.#tx.applyRow(handle, row, facts.asOf);
  }

  #noteFacts(handle: Handle, { row, facts }: ServerRow<T>): void {
    // Where this tab's row has won as it was, it still has the store's own object of facts.
    if (facts === this.#mirror.port.facts(handle)) return;
    const sharers = this.#handlesByFacts.get(facts);
    if (sharers) sharers.push(handle);
    else this.#handlesByFacts.set(facts, [handle]);

    // What an open tab has heard must outlast the answer to an older request of this one.
    const { restore } = this.#pulled;
    if (!restore || isOfOpenTab(facts.asOf, restore)) this.#tx.remember(handle, row, facts.asOf);
  }
}
