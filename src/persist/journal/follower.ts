// Makes the store show an entity's entries, once they are filed.
//
// | this tab            | the entity                                                          |
// | ------------------- | ------------------------------------------------------------------- |
// | is idle             | becomes the merge of all its entries, with the state of their save  |
// | waits for a reply   | takes the other tab's acts, and keeps its own save and its original |
import { deepEqual } from '../../identity/equal';
import {
  copyPaths,
  type Edit,
  type Handle,
  type PortTransaction,
  type StorePort,
} from '../../store/port';
import { heldRow, lead, type ServerRow } from '../server-row';
import { type Entry, lastSavedAt } from './entry';
import type { Account, Ledger } from './ledger';
import { type MergedEntries, mergeEntries } from './merge';
import type { Recorder } from './recorder';
import { NO_SAVE, sameSave } from './shared-save';
import { withSendingOf } from './trail';

export class Follower<T extends object> {
  readonly #port: StorePort<T>;
  readonly #ledger: Ledger<T>;
  readonly #recorder: Recorder<T>;

  constructor(port: StorePort<T>, ledger: Ledger<T>, recorder: Recorder<T>) {
    this.#port = port;
    this.#ledger = ledger;
    this.#recorder = recorder;
  }

  /**
   * Merges an entity's entries, and `known`, the newest of this tab's row and that of the pages.
   * Returns the row that has won.
   */
  follow(
    tx: PortTransaction<T>,
    handle: Handle,
    known: ServerRow<T>,
    isOwnRow: boolean,
  ): ServerRow<T> {
    const port = this.#port;
    const account = this.#ledger.open(handle);
    const stored = [...account.entries]
      .sort(([a], [b]) => (a < b ? -1 : 1))
      .map(([, entry]) => entry);
    const entries = account.unstored ? [...stored, account.unstored] : stored;
    const [key] = port.keysOf(handle);
    const inFlight = port.isAwaitingReply(handle)
      ? port.saveRecord(handle)?.attempts.at(-1)
      : undefined;
    const withPolicy = (edit: Edit<T>): Edit<T> => tx.withPolicy(handle, edit);
    const merged = mergeEntries(port, { entries, key, known, inFlight, withPolicy });
    if (inFlight) {
      this.#writeInFlight(tx, handle, account, merged);
      return merged.server;
    }
    this.#writeMerged(tx, handle, account, merged);

    const ofKey = entries.findLast((entry) => port.keying.strategy.equals(entry.key, key));
    if (ofKey) account.identity = ofKey.identity;
    // Taking in writes nothing, or tabs would answer each other for ever, unless this one knows more.
    const hasNewerRow = isOwnRow && entries.every((entry) => this.#isBehind(entry, merged.server));
    if (hasNewerRow || this.#areOutdated(entries, key)) this.#recorder.changed.add(handle);
    return merged.server;
  }

  #isBehind({ server }: Entry<T>, newest: ServerRow<T>): boolean {
    const { rules } = this.#port;
    return lead(rules, newest, server) > 0 && !rules.same(newest.row, server.row);
  }

  /** Whether an entry is of an older version of the app, or has a key that the entity no longer has. */
  #areOutdated(entries: readonly Entry<T>[], key: unknown): boolean {
    // Format 1 is no reason: a tab of the first release can go on with its edit until it changes here.
    if (entries.some(({ server }) => server.isOfOlderApp)) return true;
    // The entry of a save in flight is left alone, as its tab would only write it again.
    if (entries.some(({ save }) => save?.status === 'saving')) return false;
    // With no locks an old key may have become two rows, and only this tab knows which one it chose.
    return entries.some((entry) => !this.#port.keying.strategy.equals(entry.key, key));
  }

  #writeMerged(
    tx: PortTransaction<T>,
    handle: Handle,
    account: Account<T>,
    merged: MergedEntries<T>,
  ): void {
    const port = this.#port;
    const before = port.current(handle);
    const original = port.rules.share(port.original(handle), merged.edit.original);
    const edit = { ...merged.edit, original };
    this.#logInConflict(tx, handle, edit);
    this.#writeEdit(tx, handle, edit, before);
    // Lists that take in saved rows must hear of another tab's save as of one made here.
    if (lastSavedAt(merged.trail) > lastSavedAt(account.trail)) {
      tx.log({ by: 'save', handle, before: original, after: original });
    }

    // Like an edit made here, one from another tab ends what only this tab knew of a save.
    const isEditedAnew = before !== port.current(handle) && !merged.save;
    if (isEditedAnew || !sameSave(merged.save, account.save)) {
      tx.changeSave(handle, merged.save ?? NO_SAVE);
    }
    this.#noteWanted(tx, handle, merged.wanted);
    account.save = merged.save;
    account.trail = merged.trail;
  }

  /** The other tab's acts apply as if they were made here. The server's row waits for the reply. */
  #writeInFlight(
    tx: PortTransaction<T>,
    handle: Handle,
    account: Account<T>,
    { server, edit, trail, wanted }: MergedEntries<T>,
  ): void {
    const port = this.#port;
    const before = port.current(handle);
    if (lead(port.rules, server, heldRow(port, handle)) > 0) {
      tx.applyRow(handle, server.row, server.facts.asOf);
    }
    const conflict = edit.original && edit.conflict;
    const original = port.original(handle);
    this.#writeEdit(tx, handle, { original, current: edit.current, conflict }, before);
    this.#noteWanted(tx, handle, wanted);
    account.trail = withSendingOf(trail, account.trail);
  }

  /** Tells undo too. What has not changed since `before` keeps its references. */
  #writeEdit(tx: PortTransaction<T>, handle: Handle, edit: Edit<T>, before: T | undefined): void {
    tx.write(handle, { ...edit, current: this.#port.rules.share(before, edit.current) });
    const after = this.#port.current(handle);
    if (before !== after) tx.log({ by: 'outside', handle, before, after });
  }

  /** A change that is in conflict does not show in the current value, and undo must still know of it. */
  #logInConflict(tx: PortTransaction<T>, handle: Handle, { original, conflict }: Edit<T>): void {
    const before = this.#port.original(handle);
    if (!before || !original || !conflict) return;
    const after = copyPaths(before, original, conflict.paths);
    if (after !== before) tx.log({ by: 'outside', handle, before, after });
  }

  #noteWanted(tx: PortTransaction<T>, handle: Handle, wanted: T | undefined): void {
    const record = this.#port.saveRecord(handle);
    if (record && !deepEqual(record.wanted, wanted)) tx.changeSave(handle, { wanted });
  }
}
