// Files what the inbox holds in the ledger, under the entities that it is about.
//
// | news                       | if this tab is idle           | if it waits for a reply  |
// | -------------------------- | ----------------------------- | ------------------------ |
// | an entry                   | it is filed                   | it is filed              |
// | an entry with the real id  | the entity takes that id too  | the entry is put off     |
// | the last entry is deleted  | the edit has ended            | this tab writes another  |
import type { Handle, PortTransaction, StorePort } from '../../store/port';
import { isFormat1 } from '../keys';
import { findExactly, heldRow, type ServerRow } from '../server-row';
import { type Entry, latestTimeOf } from './entry';
import { identify, identifyFormat1 } from './identify';
import type { Inbox, KeyedEntry } from './inbox';
import type { Journal } from './journal';
import type { Ledger } from './ledger';

/** What is left for the follower to show. */
export interface FiledEntries<T> {
  /** The entities whose entries have changed. */
  readonly toFollow: Set<Handle>;
  /** The entities whose last entry has gone with no successor, each with that entry. */
  readonly ended: Map<Handle, KeyedEntry<T>>;
  /** For each entity that has moved to its real key, what the store held under that key. */
  readonly swapped: Map<Handle, ServerRow<T>>;
}

/** Serves one commit. */
export class EntryFiler<T extends object> {
  readonly #port: StorePort<T>;
  readonly #ledger: Ledger<T>;
  readonly #inbox: Inbox<T>;
  readonly #tx: PortTransaction<T>;
  readonly #filed: FiledEntries<T> = { toFollow: new Set(), ended: new Map(), swapped: new Map() };

  constructor(port: StorePort<T>, { ledger, inbox }: Journal<T>, tx: PortTransaction<T>) {
    this.#port = port;
    this.#ledger = ledger;
    this.#inbox = inbox;
    this.#tx = tx;
  }

  file(): FiledEntries<T> {
    const { entries, deletes } = this.#inbox.offer();
    // Those with the most former keys first, so that the others find the entity that they have become.
    entries.sort(([, a], [, b]) => b.formerKeys.length - a.formerKeys.length);
    for (const [recordKey, entry] of entries) this.#fileEntry(recordKey, entry);
    for (const recordKey of deletes) this.#fileDeletion(recordKey);
    this.#tx.defer(() => this.#inbox.confirm());
    return this.#filed;
  }

  #fileEntry(recordKey: string, entry: Entry<T>): void {
    const port = this.#port;
    port.witness(Math.max(latestTimeOf(entry.trail), entry.server.facts.asOf));
    const found = (isFormat1(recordKey) ? identifyFormat1 : identify)(port, this.#ledger, entry);
    const handle = found.kind === 'at-key' ? this.#tx.register(entry.key) : found.handle;

    if (found.kind === 'ahead') {
      const duplicate = findExactly(port, entry.key);
      const awaited = [handle, duplicate].find((each) => port.isAwaitingReply(each));
      if (awaited !== undefined) return this.#inbox.putOff(recordKey, { handle, awaited });
      this.#takeRealKey(handle, duplicate, entry);
    }
    this.#ledger.addIncoming(handle, recordKey, entry);
    this.#tx.addPastKeys(handle, entry.formerKeys);
    this.#filed.toFollow.add(handle);
  }

  /** Another tab has saved the entity, and it came back with the entry's key. */
  #takeRealKey(handle: Handle, duplicate: Handle, entry: Entry<T>): void {
    this.#filed.swapped.set(handle, heldRow(this.#port, duplicate));
    // The swap drops the duplicate from the store, so its entries have to be merged anew. They move first,
    // or the recorder would hear of the swap, and move them as if they were shown.
    this.#ledger.moveAsIncoming(duplicate, handle);
    this.#logNewId(handle, entry);
    this.#tx.swapIdentity(handle, entry.key);
  }

  /** Undo takes an entity's id from the store. This is for when the entity is no longer there by then. */
  #logNewId(handle: Handle, { edit, trail }: Entry<T>): void {
    const port = this.#port;
    const before = port.current(handle) ?? port.saveRecord(handle)?.attempts.at(-1)?.sent;
    const created = edit.original ?? edit.current ?? trail.savedRow;
    if (!before || !created) return;
    this.#tx.log({
      by: 'save',
      handle,
      before,
      after: port.keying.withIdentityOf(before, created),
    });
  }

  #fileDeletion(recordKey: string): void {
    const deleted = this.#ledger.markDeleted(recordKey);
    if (!deleted) return;
    this.#tx.defer(() => this.#ledger.forgetEntry(recordKey));
    const { handle, entry } = deleted;
    if (this.#ledger.entriesOf(handle).size) this.#filed.toFollow.add(handle);
    // A save in flight must stay known to the other tabs.
    else if (this.#port.isAwaitingReply(handle)) this.#ledger.markChanged(handle);
    // An entry that has been put off is a successor too.
    else if (!this.#inbox.isCreatedElsewhere(handle)) {
      this.#filed.ended.set(handle, [recordKey, entry]);
    }
  }
}
