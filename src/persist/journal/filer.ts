// Files the journal's news in the ledger, under the entities that it is about.
//
// | news                       | if this tab is idle           | if it waits for a reply  |
// | -------------------------- | ----------------------------- | ------------------------ |
// | an entry                   | it is filed                   | it is filed              |
// | an entry with the real id  | the entity takes that id too  | the entry waits          |
// | the last entry is deleted  | the edit ends                 | this tab writes another  |
import type { Handle, PortTransaction, StorePort } from '../../store/port';
import { isFormat1 } from '../keys';
import { findExactly, heldRow, type ServerRow } from '../server-row';
import { type Entry, latestTimeOf } from './entry';
import { identify } from './identify';
import type { Ledger } from './ledger';
import { NO_SAVE } from './shared-save';

/** What a pull says of the journal. */
export interface JournalNews<T> {
  readonly put: readonly (readonly [recordKey: string, entry: Entry<T>])[];
  readonly deletes: readonly string[];
}

/** What came of filing the news. */
export interface Filed<T> {
  /** The entities whose entries have changed. */
  readonly toFollow: Set<Handle>;
  /** For each entity that has moved to its real key, what the store held under that key. */
  readonly swapped: Map<Handle, ServerRow<T>>;
}

type KeyedEntry<T> = JournalNews<T>['put'][number];

/** An entry that would change the key of an entity while a save of this tab is in flight. */
interface Waiting<T> {
  readonly keyed: KeyedEntry<T>;
  readonly handle: Handle;
  /** The entity whose reply it waits for: the one that it is about, or that one's duplicate. */
  readonly awaited: Handle;
}

export class Filer<T extends object> {
  readonly #port: StorePort<T>;
  readonly #ledger: Ledger<T>;
  #waiting: Waiting<T>[] = [];
  /** The entities that have been filed, but whose commit has not succeeded yet. */
  readonly #unfollowed = new Set<Handle>();

  constructor(port: StorePort<T>, ledger: Ledger<T>) {
    this.#port = port;
    this.#ledger = ledger;
  }

  /** Whether a reply has come that an entry was waiting for. */
  get hasNewsDue(): boolean {
    return this.#waiting.some(({ awaited }) => !this.#port.isAwaitingReply(awaited));
  }

  /** Whether a commit has failed, and left entries that the next pull has to bring into the store. */
  get hasLeftovers(): boolean {
    return this.#unfollowed.size > 0;
  }

  /** Whether another tab has created the entity, and this one has yet to give it its real id. */
  isCreatedElsewhere(handle: Handle): boolean {
    return this.#waiting.some((each) => each.handle === handle);
  }

  clear(): void {
    this.#unfollowed.clear();
    this.#waiting = [];
  }

  /** This tab's own changes must have been staged, so that they are entries too. */
  fileEntries(tx: PortTransaction<T>, news: JournalNews<T>): Filed<T> {
    const deletes = new Set(news.deletes);
    const put = [...this.#waiting.map(({ keyed }) => keyed), ...news.put]
      .filter(([recordKey]) => !deletes.has(recordKey))
      // Those with the most former keys first, so that the others find the entity that they have become.
      .sort(([, a], [, b]) => b.formerKeys.length - a.formerKeys.length);
    const leftovers = [...this.#unfollowed].filter((handle) => this.#ledger.get(handle));
    const filed: Filed<T> = { toFollow: new Set(leftovers), swapped: new Map() };
    this.#waiting = [];
    for (const keyed of put) this.#fileEntry(tx, keyed, filed);
    for (const recordKey of deletes) this.#fileDeletion(tx, recordKey, filed);

    for (const handle of filed.toFollow) this.#unfollowed.add(handle);
    tx.defer(() => this.#unfollowed.clear());
    return filed;
  }

  #fileEntry(tx: PortTransaction<T>, keyed: KeyedEntry<T>, filed: Filed<T>): void {
    const port = this.#port;
    const [recordKey, entry] = keyed;
    port.witness(Math.max(latestTimeOf(entry.trail), entry.server.facts.asOf));
    const found = identify(port, this.#ledger, entry, isFormat1(recordKey));
    const handle = found.kind === 'at-key' ? tx.register(entry.key) : found.handle;

    if (found.kind === 'ahead') {
      const duplicate = findExactly(port, entry.key);
      const awaited = [handle, duplicate].find((each) => port.isAwaitingReply(each));
      if (awaited !== undefined) return void this.#waiting.push({ keyed, handle, awaited });
      filed.swapped.set(handle, heldRow(port, duplicate));
      this.#takeRealKey(tx, handle, entry);
    }
    this.#ledger.addIncoming(handle, recordKey, entry);
    tx.addPastKeys(handle, entry.formerKeys);
    filed.toFollow.add(handle);
  }

  /**
   * Another tab has saved the entity, and it came back with the entry's key. The swap drops any duplicate
   * under that key, and the recorder, which hears of that at once, moves its entries to this entity.
   */
  #takeRealKey(tx: PortTransaction<T>, handle: Handle, entry: Entry<T>): void {
    this.#logNewId(tx, handle, entry);
    tx.swapIdentity(handle, entry.key);
    // What the duplicate's entries say is no longer in the store, until they are merged again.
    this.#ledger.markIncoming(handle);
  }

  #fileDeletion(tx: PortTransaction<T>, recordKey: string, filed: Filed<T>): void {
    const deleted = this.#ledger.deleteEntry(recordKey);
    if (!deleted) return;
    const { handle, entry } = deleted;
    if (this.#ledger.entriesOf(handle).size) filed.toFollow.add(handle);
    // A save in flight must stay known to the other tabs.
    else if (this.#port.isAwaitingReply(handle)) this.#ledger.markChanged(handle);
    // An entry that waits is a successor too.
    else if (!this.isCreatedElsewhere(handle)) {
      this.#finish(tx, handle, entry, isFormat1(recordKey));
    }
  }

  /** Undo takes an entity's id from the store. This is for when the entity is no longer there by then. */
  #logNewId(tx: PortTransaction<T>, handle: Handle, { edit, trail }: Entry<T>): void {
    const port = this.#port;
    const before = port.current(handle) ?? port.saveRecord(handle)?.attempts.at(-1)?.sent;
    const created = edit.original ?? edit.current ?? trail.savedRow;
    if (!before || !created) return;
    tx.log({ by: 'save', handle, before, after: port.keying.withIdentityOf(before, created) });
  }

  /** The last entry has gone with no successor, so nothing is left to save. */
  #finish(
    tx: PortTransaction<T>,
    handle: Handle,
    { edit, isDirty }: Entry<T>,
    isOfFormat1: boolean,
  ): void {
    const port = this.#port;
    this.#ledger.close(handle);
    tx.changeSave(handle, NO_SAVE);
    if (!isDirty) return;
    // In format 1 that is all that tells of a saved removal.
    const original = isOfFormat1 && !edit.current ? undefined : port.original(handle);
    tx.log({ by: 'outside', handle, before: port.current(handle), after: original });
    tx.write(handle, { original, current: original });
  }
}
