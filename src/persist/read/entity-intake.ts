// Writes the entities that one pull is about. Three sources may speak of an entity's row: this tab, the
// pages and the journal. The newest wins.
//
// | an entity     | becomes                     | and if this tab's row is the newest |
// | ------------- | --------------------------- | ----------------------------------- |
// | with no entry | that row                    | its page is written anew            |
// | with entries  | their merge, laid on it     | it gets a new entry                 |
import type { Facts, Handle, PortTransaction } from '../../store/port';
import { Follower } from '../journal/follower';
import { entriesLackRow, entriesNeedRewrite } from '../journal/outdated';
import type { Mirror } from '../mirror';
import { correctIfBehind, noteDisagreement } from '../rows/upkeep';
import { isNewer, type ServerRow } from '../server-row';
import type { IntakeInput, FiledPull } from './intake';
import { isOfOpenTab } from './restore';
import { type RowSources, rowSourcesOf } from './row-sources';
import { noteFault } from './unreadable';

export class EntityIntake<T extends object> {
  readonly #mirror: Mirror<T>;
  readonly #tx: PortTransaction<T>;
  readonly #input: IntakeInput<T>;
  readonly #filedPull: FiledPull<T>;
  readonly #follower: Follower<T>;
  /** The rows of one response share one object of facts, and get it in one call. */
  readonly #handlesByFacts = new Map<Facts, Handle[]>();

  constructor(
    mirror: Mirror<T>,
    tx: PortTransaction<T>,
    input: IntakeInput<T>,
    filedPull: FiledPull<T>,
  ) {
    this.#mirror = mirror;
    this.#tx = tx;
    this.#input = input;
    this.#filedPull = filedPull;
    this.#follower = new Follower(mirror.port, mirror.journal.ledger, tx);
  }

  /** Returns the entities. */
  writeAll(): Handle[] {
    const { ledger, expiries } = this.#mirror.journal;
    const { paged, filed } = this.#filedPull;
    for (const [handle, lastEntry] of filed.ended) this.#follower.end(handle, lastEntry);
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

  #writeRow(handle: Handle): void {
    const { port, rows } = this.#mirror;
    const { own, paged, newerOfBoth } = this.#sourcesOf(handle);
    if (newerOfBoth.row !== port.original(handle)) this.#setOriginal(handle, newerOfBoth);
    this.#noteFacts(handle, newerOfBoth);

    if (!paged) return;
    noteDisagreement(port, rows.backlog, handle, own, paged);
    correctIfBehind(port, rows.backlog, handle, own, paged);
  }

  /** The app's `equals` may throw on one edit, which must hold back no other. */
  #writeEntriesOrNoteFault(handle: Handle): void {
    const { journal } = this.#mirror;
    try {
      this.#tx.savepoint(() => this.#writeEntries(handle));
    } catch (cause) {
      for (const recordKey of journal.ledger.entriesOf(handle).keys()) {
        noteFault(this.#input.news.faults, recordKey, cause);
      }
    }
  }

  #writeEntries(handle: Handle): void {
    const { port, rows } = this.#mirror;
    const { ledger } = this.#mirror.journal;
    const { own, paged, newerOfBoth } = this.#sourcesOf(handle);
    const newestRow = this.#follower.follow(handle, newerOfBoth);
    this.#noteFacts(handle, newestRow);

    if (paged) noteDisagreement(port, rows.backlog, handle, own, paged);
    // A row from the pages is one that the other tabs have too.
    const isFromPages = paged && isNewer(port.rules, paged, own);
    const hasRowToTell = !isFromPages && entriesLackRow(port, ledger, handle, newestRow);
    if (hasRowToTell || entriesNeedRewrite(port, ledger, handle)) ledger.markChanged(handle);
  }

  #sourcesOf(handle: Handle): RowSources<T> {
    return rowSourcesOf(this.#mirror, this.#filedPull, this.#input.restore, handle);
  }

  #setOriginal(handle: Handle, { row, facts }: ServerRow<T>): void {
    const { port } = this.#mirror;
    const isNew = !port.current(handle) && !port.edit(handle) && !port.saveRecord(handle);
    // Nearly every row of a restore is new, and has nothing to be merged with.
    if (isNew && this.#input.restore) this.#tx.write(handle, { original: row, current: row });
    else this.#tx.applyRow(handle, row, facts.asOf);
  }

  #noteFacts(handle: Handle, { row, facts }: ServerRow<T>): void {
    // Where this tab's row has won as it was, it still has the store's own object of facts.
    if (facts === this.#mirror.port.facts(handle)) return;
    const sharers = this.#handlesByFacts.get(facts);
    if (sharers) sharers.push(handle);
    else this.#handlesByFacts.set(facts, [handle]);

    // What an open tab has heard must outlast the answer to an older request of this one.
    const { restore } = this.#input;
    if (!restore || isOfOpenTab(facts.asOf, restore)) this.#tx.remember(handle, row, facts.asOf);
  }
}
