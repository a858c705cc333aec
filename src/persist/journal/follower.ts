// What the journal's news does to an entity in this tab.
//
// | news                          | this tab              | result                                       |
// | ----------------------------- | --------------------- | -------------------------------------------- |
// | an entry                      | is idle               | the entity becomes the merge of all entries  |
// | an entry                      | waits for a reply     | only the acts apply: see `#writeInFlight`    |
// | an entry with the real id     | is idle               | the entity takes that id, and then as above  |
// | an entry with the real id     | waits for a reply     | the entry waits too                          |
// | the last entry is deleted     | is idle               | the edit ends                                |
// | the last entry is deleted     | waits for a reply     | this tab writes another                      |
import { deepEqual } from '../../identity/equal';
import {
  copyPaths,
  type Edit,
  type Handle,
  type PortTransaction,
  type StorePort,
} from '../../store/port';
import { isFormat1 } from '../keys';
import { findExactly, heldRow, lead, type ServerRow } from '../server-row';
import { type Entry, lastSavedAt, latestTimeOf } from './entry';
import { identify } from './identify';
import type { Account, Ledger } from './ledger';
import { type MergedEntries, mergeEntries } from './merge';
import type { Recorder } from './recorder';
import { sameSave } from './shared-save';
import { withSendingOf } from './trail';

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

const NO_SAVE = {
  status: 'idle',
  error: undefined,
  attempts: [],
  unsavedParents: undefined,
} as const;

/** Makes the store show what other tabs, and earlier runs, have put in the journal. */
export class Follower<T extends object> {
  readonly #port: StorePort<T>;
  readonly #ledger: Ledger<T>;
  readonly #recorder: Recorder<T>;
  #waiting: Waiting<T>[] = [];

  constructor(port: StorePort<T>, ledger: Ledger<T>, recorder: Recorder<T>) {
    this.#port = port;
    this.#ledger = ledger;
    this.#recorder = recorder;
  }

  /** Whether a reply has come that an entry was waiting for. */
  get hasNewsDue(): boolean {
    return this.#waiting.some(({ awaited }) => !this.#port.isAwaitingReply(awaited));
  }

  /** Whether another tab has created the entity, and this one has yet to give it its real id. */
  isCreatedElsewhere(handle: Handle): boolean {
    return this.#waiting.some((each) => each.handle === handle);
  }

  reset(): void {
    this.#waiting = [];
  }

  /**
   * Files the news in the ledger, once this tab's own changes are staged. That may give an entity its
   * real id, or end an edit whose last entry has gone.
   */
  fileEntries(tx: PortTransaction<T>, news: JournalNews<T>): Filed<T> {
    const deletes = new Set(news.deletes);
    const put = [...this.#waiting.map(({ keyed }) => keyed), ...news.put]
      .filter(([recordKey]) => !deletes.has(recordKey))
      // Those with the most former keys first, so that the others find the entity that they have become.
      .sort(([, a], [, b]) => b.formerKeys.length - a.formerKeys.length);
    const filed: Filed<T> = { toFollow: new Set(), swapped: new Map() };
    this.#waiting = [];
    for (const keyed of put) this.#fileEntry(tx, keyed, filed);
    for (const recordKey of deletes) this.#fileDeletion(tx, recordKey, filed);
    return filed;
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

  #fileEntry(tx: PortTransaction<T>, keyed: KeyedEntry<T>, filed: Filed<T>): void {
    const port = this.#port;
    const [recordKey, entry] = keyed;
    port.witness(Math.max(latestTimeOf(entry.trail), entry.server.facts.asOf));
    const found = identify(port, this.#ledger, entry, isFormat1(recordKey));
    const handle = found.kind === 'at-key' ? tx.register(entry.key) : found.handle;

    // Another tab saved the entity, and it came back with the entry's key.
    if (found.kind === 'ahead') {
      const duplicate = findExactly(port, entry.key);
      const awaited = [handle, duplicate].find((each) => port.isAwaitingReply(each));
      if (awaited !== undefined) {
        this.#waiting.push({ keyed, handle, awaited });
        return;
      }
      filed.swapped.set(handle, heldRow(port, duplicate));
      this.#logNewId(tx, handle, entry);
      tx.swapIdentity(handle, entry.key);
    }
    this.#ledger.addEntry(handle, recordKey, entry);
    tx.addPastKeys(handle, entry.formerKeys);
    filed.toFollow.add(handle);
  }

  #fileDeletion(tx: PortTransaction<T>, recordKey: string, filed: Filed<T>): void {
    const deleted = this.#ledger.deleteEntry(recordKey);
    if (!deleted) return;
    const { handle, entry } = deleted;
    if (this.#ledger.get(handle)?.entries.size) filed.toFollow.add(handle);
    // A save in flight must stay known to the other tabs.
    else if (this.#port.isAwaitingReply(handle)) this.#recorder.changed.add(handle);
    else this.#finish(tx, handle, entry, isFormat1(recordKey));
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
    if (this.#recorder.unwritable.has(handle)) return;
    this.#ledger.close(handle);
    tx.changeSave(handle, NO_SAVE);
    if (!isDirty) return;
    // In format 1 that is all that tells of a saved removal.
    const original = isOfFormat1 && !edit.current ? undefined : port.original(handle);
    tx.log({ by: 'outside', handle, before: port.current(handle), after: original });
    tx.write(handle, { original, current: original });
  }
}
