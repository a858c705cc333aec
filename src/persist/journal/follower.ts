import { deepEqual } from '../../identity/equal';
import {
  copyPaths,
  type Edit,
  type Handle,
  NO_HANDLE,
  type PortTransaction,
  type StorePort,
} from '../../store/port';
import { isFormat1 } from '../keys';
import { findExactly, heldRow, lead, type ServerRow } from '../server-row';
import { type Entry, latestTimeOf } from './entry';
import { identify } from './identify';
import type { Account, Ledger } from './ledger';
import { type MergedEntries, mergeEntries } from './merge';
import { type Recorder, sameSave } from './recorder';

/** What a pull says of the journal. */
export interface JournalNews<T> {
  readonly put: readonly (readonly [recordKey: string, entry: Entry<T>])[];
  readonly remove: readonly string[];
}

/** Makes the store show what other tabs, and earlier runs, have put in the journal. */
export class Follower<T extends object> {
  /** For each entity that `fileEntries` has just moved to its real key, what the store held under that key. */
  readonly swapped = new Map<Handle, ServerRow<T>>();
  readonly #port: StorePort<T>;
  readonly #ledger: Ledger<T>;
  readonly #recorder: Recorder<T>;
  /** Entries that would change the key of an entity whose own save is in flight here. They wait for the reply. */
  #waiting: JournalNews<T>['put'] = [];
  #waitingFor = new Set<Handle>();
  /** The entities that those entries are about. Another tab has created them, so they must not be sent. */
  readonly heldUp = new Set<Handle>();

  constructor(port: StorePort<T>, ledger: Ledger<T>, recorder: Recorder<T>) {
    this.#port = port;
    this.#ledger = ledger;
    this.#recorder = recorder;
  }

  get hasNewsDue(): boolean {
    return [...this.#waitingFor].some((handle) => !this.#port.isAwaitingReply(handle));
  }

  reset(): void {
    this.#waiting = [];
    this.heldUp.clear();
    this.#waitingFor = new Set();
  }

  /**
   * Files the news in the ledger, once this tab's own changes are staged. That may give an entity its
   * real id, or end an edit whose last entry has gone. Returns the entities to `follow`.
   */
  fileEntries(tx: PortTransaction<T>, news: JournalNews<T>): Set<Handle> {
    const removed = new Set(news.remove);
    const put = [...this.#waiting, ...news.put].filter(([recordKey]) => !removed.has(recordKey));
    const waiting = [] as typeof put;
    const named = new Set<Handle>();
    this.#waitingFor = new Set();
    this.swapped.clear();
    this.heldUp.clear();

    // Those with the most former keys first, so that the others find the entity that they have become.
    for (const [recordKey, entry] of put.sort(
      ([, a], [, b]) => b.formerKeys.length - a.formerKeys.length,
    )) {
      this.#port.witness(Math.max(latestTimeOf(entry.trail), entry.server.facts.asOf));
      const handle = this.#handleFor(tx, entry, isFormat1(recordKey));
      if (handle === NO_HANDLE) {
        waiting.push([recordKey, entry]);
        continue;
      }
      this.#ledger.addEntry(handle, recordKey, entry);
      tx.addPastKeys(handle, entry.formerKeys);
      named.add(handle);
    }
    for (const recordKey of removed) {
      const deleted = this.#ledger.deleteEntry(recordKey);
      if (!deleted) continue;
      const { handle, entry } = deleted;
      if (this.#ledger.get(handle)?.entries.size) named.add(handle);
      else if (this.#port.isAwaitingReply(handle)) this.#recorder.changed.add(handle);
      else this.#finish(tx, handle, entry, isFormat1(recordKey));
    }
    this.#waiting = waiting;
    return named;
  }

  /**
   * Merges an entity's entries, and `known`, the newest of this tab's row and that of the pages.
   * Returns the row that has won, or undefined if the entity was left alone.
   */
  follow(
    tx: PortTransaction<T>,
    handle: Handle,
    known: ServerRow<T>,
    isOwnRow: boolean,
  ): ServerRow<T> | undefined {
    const port = this.#port;
    const account = this.#ledger.get(handle);
    if (!account?.entries.size || this.#recorder.unwritable.has(handle)) return undefined;
    const entries = [...account.entries]
      .sort(([a], [b]) => (a < b ? -1 : 1))
      .map(([, entry]) => entry);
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

    account.identity =
      entries.findLast((entry) => port.keying.strategy.equals(entry.key, key))?.identity ??
      account.identity;
    const isAhead = ({ server }: Entry<T>): boolean =>
      lead(port.rules, merged.server, server) > 0 &&
      !port.rules.same(merged.server.row, server.row);
    const isMigrated = entries.some(({ server }) => server.isMigrated);
    // With no locks an old key may have become two rows, and only this tab knows which one it chose.
    // The entry of a save in flight is left alone, as its tab would only write it again.
    const hasOldKey =
      entries.every(({ save }) => save?.status !== 'saving') &&
      entries.some((entry) => !port.keying.strategy.equals(entry.key, key));
    // Taking in writes nothing, or tabs would answer each other for ever, unless this one knows more.
    if (isMigrated || hasOldKey || (isOwnRow && entries.every(isAhead))) {
      this.#recorder.changed.add(handle);
    }
    return merged.server;
  }

  #writeMerged(
    tx: PortTransaction<T>,
    handle: Handle,
    account: Account<T>,
    merged: MergedEntries<T>,
  ): void {
    const port = this.#port;
    const { rules } = port;
    const before = port.current(handle);
    const held = port.original(handle);
    const original = rules.share(held, merged.edit.original);
    // A change that is in dispute does not show in the current value, and undo must still know of it.
    if (held && original && merged.edit.conflict) {
      const after = copyPaths(held, original, merged.edit.conflict.paths);
      if (after !== held) tx.log({ by: 'outside', handle, before: held, after });
    }
    tx.write(handle, {
      ...merged.edit,
      original,
      current: rules.share(before, merged.edit.current),
    });
    const after = port.current(handle);
    if (before !== after) tx.log({ by: 'outside', handle, before, after });

    // Lists that take in saved rows must hear of another tab's save as of one made here.
    const savedAt = ({ savedWhole, savedFields }: Account<T>['trail']): number =>
      Math.max(savedWhole?.at ?? 0, ...Array.from(savedFields.values(), ({ at }) => at));
    if (savedAt(merged.trail) > savedAt(account.trail)) {
      tx.log({ by: 'save', handle, before: original, after: original });
    }

    const none = {
      status: 'idle',
      error: undefined,
      attempts: [],
      unsavedParents: undefined,
    } as const;
    if (!sameSave(merged.save, account.save)) tx.changeSave(handle, merged.save ?? none);
    else if (before !== after && !merged.save) tx.changeSave(handle, none);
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
    tx.write(handle, {
      original: port.original(handle),
      current: port.rules.share(before, edit.current),
      conflict,
    });
    const after = port.current(handle);
    if (before !== after) tx.log({ by: 'outside', handle, before, after });
    this.#noteWanted(tx, handle, wanted);
    const { sentAt, sender, saveChangedAt, carried } = account.trail;
    account.trail = { ...trail, sentAt, sender, saveChangedAt, carried };
  }

  #noteWanted(tx: PortTransaction<T>, handle: Handle, wanted: T | undefined): void {
    const record = this.#port.saveRecord(handle);
    if (record && !deepEqual(record.wanted, wanted)) tx.changeSave(handle, { wanted });
  }

  /** NO_HANDLE if the entry has to wait. */
  #handleFor(tx: PortTransaction<T>, entry: Entry<T>, isOld: boolean): Handle {
    const port = this.#port;
    const found = identify(port, this.#ledger, entry, isOld);
    if (found.kind === 'at-key') return tx.register(entry.key);
    if (found.kind === 'behind') return found.handle;

    // Another tab saved the entity, and it came back with its real id.
    const duplicate = findExactly(port, entry.key);
    if (this.#isAwaiting(found.handle) || this.#isAwaiting(duplicate)) {
      this.heldUp.add(found.handle);
      return NO_HANDLE;
    }
    this.swapped.set(found.handle, heldRow(port, duplicate));
    this.#logNewId(tx, found.handle, entry);
    tx.swapIdentity(found.handle, entry.key);
    return found.handle;
  }

  /** Undo may hold the entity under its old id, and must bring it back under the new one. */
  #logNewId(tx: PortTransaction<T>, handle: Handle, { edit, trail }: Entry<T>): void {
    const port = this.#port;
    const before = port.current(handle) ?? port.saveRecord(handle)?.attempts.at(-1)?.sent;
    const created = edit.original ?? edit.current ?? trail.savedRow;
    if (!before || !created) return;
    tx.log({ by: 'save', handle, before, after: port.keying.withIdentityOf(before, created) });
  }

  #isAwaiting(handle: Handle): boolean {
    const isAwaiting = this.#port.isAwaitingReply(handle);
    if (isAwaiting) this.#waitingFor.add(handle);
    return isAwaiting;
  }

  /** The last entry has gone with no successor, so nothing is left to save. */
  #finish(
    tx: PortTransaction<T>,
    handle: Handle,
    { edit, isDirty }: Entry<T>,
    isOld: boolean,
  ): void {
    const port = this.#port;
    if (this.#recorder.unwritable.has(handle)) return;
    this.#ledger.close(handle);
    tx.changeSave(handle, {
      status: 'idle',
      error: undefined,
      attempts: [],
      unsavedParents: undefined,
    });
    if (!isDirty) return;
    // In format 1 that is all that tells of a saved removal.
    const original = isOld && !edit.current ? undefined : port.original(handle);
    tx.log({ by: 'outside', handle, before: port.current(handle), after: original });
    tx.write(handle, { original, current: original });
  }
}
