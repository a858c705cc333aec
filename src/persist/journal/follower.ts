// Makes the store show an entity's entries, once they are filed.
//
// | this tab            | the entity                                                          |
// | ------------------- | ------------------------------------------------------------------- |
// | is idle             | becomes the merge of all its entries, with the state of their save  |
// | waits for a reply   | takes the other tab's acts, and keeps its own save and its original |
//
// It writes an entity from its entries alone. So this tab's own changes must have been staged before.
import { deepEqual } from '../../identity/equal';
import {
  copyPaths,
  type Edit,
  type Handle,
  type PortTransaction,
  type StorePort,
} from '../../store/port';
import { isFormat1 } from '../keys';
import { heldRow, compareFreshness, type ServerRow } from '../server-row';
import { type Entry, lastSavedAt } from './entry';
import type { KeyedEntry } from './inbox';
import type { History, Ledger } from './ledger';
import { type MergedEntries, mergeEntries } from './merge';
import { NO_SAVE, isUnchangedSave } from './stored-save';
import { withLatestAttemptOf } from './trail-saves';

export class Follower<T extends object> {
  readonly #port: StorePort<T>;
  readonly #ledger: Ledger<T>;
  readonly #tx: PortTransaction<T>;

  constructor(port: StorePort<T>, ledger: Ledger<T>, tx: PortTransaction<T>) {
    this.#port = port;
    this.#ledger = ledger;
    this.#tx = tx;
  }

  /** `known` is the newer of this tab's row and that of the pages. Returns the row that has won. */
  follow(handle: Handle, known: ServerRow<T>): ServerRow<T> {
    const port = this.#port;
    const inFlight = port.isAwaitingReply(handle)
      ? port.saveRecord(handle)?.attempts.at(-1)
      : undefined;
    const merged = mergeEntries(port, {
      entries: this.#inRecordOrder(handle),
      key: port.keysOf(handle)[0],
      known,
      inFlight,
      withPolicy: (edit) => this.#tx.withPolicy(handle, edit),
    });

    // Deferred before any write, as effects run in order. A row that is applied below may show that a save
    // was taken. `Recorder.taken` then adds that to the history, and must find the merged one there.
    const previous = this.#ledger.historyOf(handle);
    const history = inFlight ? historyInFlight(merged, previous) : historyAtRest(merged, previous);
    this.#tx.defer(() => this.#ledger.markMerged(handle, history));

    if (inFlight) this.#showInFlight(handle, merged);
    else this.#showAtRest(handle, merged, previous);
    this.#showWanted(handle, merged.wantedSinceSent);
    return merged.server;
  }

  /** The entity's last entry has gone with no successor, so nothing is left to save. */
  end(handle: Handle, [recordKey, { edit, isDirty }]: KeyedEntry<T>): void {
    const [port, tx] = [this.#port, this.#tx];
    tx.defer(() => this.#ledger.close(handle));
    tx.changeSave(handle, NO_SAVE);
    if (!isDirty) return;
    // In format 1 that is all that tells of a saved removal.
    const original = isFormat1(recordKey) && !edit.current ? undefined : port.original(handle);
    tx.log({ by: 'outside', handle, before: port.current(handle), after: original });
    tx.write(handle, { original, current: original });
  }

  #inRecordOrder(handle: Handle): Entry<T>[] {
    return [...this.#ledger.entriesOf(handle)]
      .sort(([a], [b]) => (a < b ? -1 : 1))
      .map(([, entry]) => entry);
  }

  #showAtRest(handle: Handle, merged: MergedEntries<T>, previous: History<T>): void {
    const { trail, save } = merged;
    const original = this.#port.rules.share(this.#port.original(handle), merged.edit.original);
    const edit = { ...merged.edit, original };
    this.#logConflict(handle, edit);
    const hasChanged = this.#showEdit(handle, edit, this.#port.current(handle));
    if (lastSavedAt(trail) > lastSavedAt(previous.trail)) this.#logSave(handle, original);

    // Like an edit made here, one from another tab ends what only this tab knew of a save.
    const isSaveOutdated = !isUnchangedSave(save, previous.save) || (hasChanged && !save);
    if (isSaveOutdated) this.#tx.changeSave(handle, save ?? NO_SAVE);
  }

  /** The other tab's acts apply as if they were made here. The server's row waits for the reply. */
  #showInFlight(handle: Handle, { server, edit }: MergedEntries<T>): void {
    const port = this.#port;
    const before = port.current(handle);
    if (compareFreshness(port.rules, server, heldRow(port, handle)) > 0) {
      this.#tx.applyRow(handle, server.row, server.facts.asOf);
    }
    // A conflict with the entity's removal is for the reply to raise.
    const conflict = edit.original ? edit.conflict : undefined;
    const original = port.original(handle);
    this.#showEdit(handle, { original, current: edit.current, conflict }, before);
  }

  /** Returns whether the current value has changed since `before`. What has not keeps its references. */
  #showEdit(handle: Handle, edit: Edit<T>, before: T | undefined): boolean {
    this.#tx.write(handle, { ...edit, current: this.#port.rules.share(before, edit.current) });
    const after = this.#port.current(handle);
    if (before !== after) this.#tx.log({ by: 'outside', handle, before, after });
    return before !== after;
  }

  #showWanted(handle: Handle, wantedSinceSent: T | undefined): void {
    const record = this.#port.saveRecord(handle);
    if (record && !deepEqual(record.wantedSinceSent, wantedSinceSent)) {
      this.#tx.changeSave(handle, { wantedSinceSent });
    }
  }

  /** A change that is in conflict does not show in the current value, and undo must still know of it. */
  #logConflict(handle: Handle, { original, conflict }: Edit<T>): void {
    const before = this.#port.original(handle);
    if (!before || !original || !conflict) return;
    const after = copyPaths(before, original, conflict.paths);
    if (after !== before) this.#tx.log({ by: 'outside', handle, before, after });
  }

  /** Lists that take in saved rows must hear of another tab's save as of one made here. */
  #logSave(handle: Handle, saved: T | undefined): void {
    this.#tx.log({ by: 'save', handle, before: saved, after: saved });
  }
}

function historyAtRest<T>(
  { trail, save, identity }: MergedEntries<T>,
  previous: History<T>,
): History<T> {
  return { ...previous, trail, save, identity: identity ?? previous.identity };
}

function historyInFlight<T>({ trail }: MergedEntries<T>, previous: History<T>): History<T> {
  return { ...previous, trail: withLatestAttemptOf(trail, previous.trail) };
}
