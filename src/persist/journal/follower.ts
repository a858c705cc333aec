// Makes the store show an entity's entries, once they are filed.
//
// | this tab            | the entity                                                          |
// | ------------------- | ------------------------------------------------------------------- |
// | is idle             | becomes the merge of all its entries, with the state of their save  |
// | waits for a reply   | takes the other tab's acts, and keeps its own save and its original |
//
// The account changes only once the commit is sure.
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
import type { Ledger } from './ledger';
import { type MergedEntries, mergeEntries } from './merge';
import { NO_SAVE, sameSave } from './shared-save';
import { withSendingOf } from './trail';

/** What is known of the server's row beside the entries. */
interface KnownRow<T> {
  /** The newer of this tab's row and that of the pages. */
  readonly newest: ServerRow<T>;
  /** Whether that is this tab's, which the storage may not have. */
  readonly isOwn: boolean;
}

export class Follower<T extends object> {
  readonly #port: StorePort<T>;
  readonly #ledger: Ledger<T>;
  readonly #tx: PortTransaction<T>;

  constructor(port: StorePort<T>, ledger: Ledger<T>, tx: PortTransaction<T>) {
    this.#port = port;
    this.#ledger = ledger;
    this.#tx = tx;
  }

  /** Returns the row that has won. */
  follow(handle: Handle, known: KnownRow<T>): ServerRow<T> {
    const port = this.#port;
    const entries = [...this.#ledger.entriesOf(handle)]
      .sort(([a], [b]) => (a < b ? -1 : 1))
      .map(([, entry]) => entry);
    const [key] = port.keysOf(handle);
    const inFlight = port.isAwaitingReply(handle)
      ? port.saveRecord(handle)?.attempts.at(-1)
      : undefined;
    const withPolicy = (edit: Edit<T>): Edit<T> => this.#tx.withPolicy(handle, edit);
    const merged = mergeEntries(port, { entries, key, known: known.newest, inFlight, withPolicy });

    if (inFlight) this.#followInFlight(handle, merged);
    else {
      this.#followAtRest(handle, merged, entries);
      // Taking in writes nothing, or tabs would answer each other for ever, unless this one knows more.
      const hasNewerRow =
        known.isOwn && entries.every((each) => this.#isBehind(each, merged.server));
      if (hasNewerRow || this.#areOutdated(entries, key)) this.#ledger.markChanged(handle);
    }
    return merged.server;
  }

  #followAtRest(handle: Handle, merged: MergedEntries<T>, entries: readonly Entry<T>[]): void {
    const [port, tx] = [this.#port, this.#tx];
    const account = this.#ledger.open(handle);
    const { trail, save } = merged;
    const [key] = port.keysOf(handle);
    const { identity } = entries.findLast((entry) => this.#hasKey(entry, key)) ?? account;
    tx.defer(() => this.#ledger.markShown(handle, { trail, save, identity }));

    const before = port.current(handle);
    const original = port.rules.share(port.original(handle), merged.edit.original);
    const edit = { ...merged.edit, original };
    this.#logInConflict(handle, edit);
    this.#writeEdit(handle, edit, before);
    // Lists that take in saved rows must hear of another tab's save as of one made here.
    if (lastSavedAt(trail) > lastSavedAt(account.trail)) {
      tx.log({ by: 'save', handle, before: original, after: original });
    }

    // Like an edit made here, one from another tab ends what only this tab knew of a save.
    const isEditedAnew = before !== port.current(handle) && !save;
    if (isEditedAnew || !sameSave(save, account.save)) tx.changeSave(handle, save ?? NO_SAVE);
    this.#writeWanted(handle, merged.wanted);
  }

  /** The other tab's acts apply as if they were made here. The server's row waits for the reply. */
  #followInFlight(handle: Handle, merged: MergedEntries<T>): void {
    const [port, tx] = [this.#port, this.#tx];
    const { server, edit } = merged;
    const trail = withSendingOf(merged.trail, this.#ledger.open(handle).trail);
    tx.defer(() => this.#ledger.markShown(handle, { trail }));

    const before = port.current(handle);
    if (lead(port.rules, server, heldRow(port, handle)) > 0) {
      tx.applyRow(handle, server.row, server.facts.asOf);
    }
    const conflict = edit.original && edit.conflict;
    const original = port.original(handle);
    this.#writeEdit(handle, { original, current: edit.current, conflict }, before);
    this.#writeWanted(handle, merged.wanted);
  }

  /** Tells undo too. What has not changed since `before` keeps its references. */
  #writeEdit(handle: Handle, edit: Edit<T>, before: T | undefined): void {
    this.#tx.write(handle, { ...edit, current: this.#port.rules.share(before, edit.current) });
    const after = this.#port.current(handle);
    if (before !== after) this.#tx.log({ by: 'outside', handle, before, after });
  }

  /** A change that is in conflict does not show in the current value, and undo must still know of it. */
  #logInConflict(handle: Handle, { original, conflict }: Edit<T>): void {
    const before = this.#port.original(handle);
    if (!before || !original || !conflict) return;
    const after = copyPaths(before, original, conflict.paths);
    if (after !== before) this.#tx.log({ by: 'outside', handle, before, after });
  }

  #writeWanted(handle: Handle, wanted: T | undefined): void {
    const record = this.#port.saveRecord(handle);
    if (record && !deepEqual(record.wanted, wanted)) this.#tx.changeSave(handle, { wanted });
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
    return entries.some((entry) => !this.#hasKey(entry, key));
  }

  #hasKey(entry: Entry<T>, key: unknown): boolean {
    return this.#port.keying.strategy.equals(entry.key, key);
  }
}
