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
  readonly remove: readonly string[];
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
  /** For each entity that `fileEntries` has just moved to its real key, what the store held under that key. */
  readonly swapped = new Map<Handle, ServerRow<T>>();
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
   * real id, or end an edit whose last entry has gone. Returns the entities to `follow`.
   */
  fileEntries(tx: PortTransaction<T>, news: JournalNews<T>): Set<Handle> {
    const removed = new Set(news.remove);
    const put = [...this.#waiting.map(({ keyed }) => keyed), ...news.put]
      .filter(([recordKey]) => !removed.has(recordKey))
      // Those with the most former keys first, so that the others find the entity that they have become.
      .sort(([, a], [, b]) => b.formerKeys.length - a.formerKeys.length);
    const waiting: Waiting<T>[] = [];
    const toFollow = new Set<Handle>();
    this.swapped.clear();

    for (const keyed of put) {
      const [recordKey, entry] = keyed;
      this.#port.witness(Math.max(latestTimeOf(entry.trail), entry.server.facts.asOf));
      const found = identify(this.#port, this.#ledger, entry, isFormat1(recordKey));
      const handle = found.kind === 'at-key' ? tx.register(entry.key) : found.handle;
      if (found.kind === 'ahead') {
        const duplicate = findExactly(this.#port, entry.key);
        const awaited = [handle, duplicate].find((each) => this.#port.isAwaitingReply(each));
        if (awaited !== undefined) {
          waiting.push({ keyed, handle, awaited });
          continue;
        }
        this.#moveToRealId(tx, handle, duplicate, entry);
      }
      this.#ledger.addEntry(handle, recordKey, entry);
      tx.addPastKeys(handle, entry.formerKeys);
      toFollow.add(handle);
    }

    for (const recordKey of removed) {
      const deleted = this.#ledger.deleteEntry(recordKey);
      if (!deleted) continue;
      const { handle, entry } = deleted;
      if (this.#ledger.get(handle)?.entries.size) toFollow.add(handle);
      else if (this.#port.isAwaitingReply(handle)) this.#recorder.changed.add(handle);
      else this.#finish(tx, handle, entry, isFormat1(recordKey));
    }
    this.#waiting = waiting;
    return toFollow;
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
    if (entries.some(({ server }) => server.isMigrated)) return true;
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
    if (lastSavedAt(merged.trail) > lastSavedAt(account.trail)) {
      tx.log({ by: 'save', handle, before: original, after: original });
    }

    // Like an edit made here, one from another tab ends what only this tab knew of a save.
    const isEditedAnew = before !== after && !merged.save;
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
    tx.write(handle, {
      original: port.original(handle),
      current: port.rules.share(before, edit.current),
      conflict,
    });
    const after = port.current(handle);
    if (before !== after) tx.log({ by: 'outside', handle, before, after });
    this.#noteWanted(tx, handle, wanted);
    account.trail = withSendingOf(trail, account.trail);
  }

  #noteWanted(tx: PortTransaction<T>, handle: Handle, wanted: T | undefined): void {
    const record = this.#port.saveRecord(handle);
    if (record && !deepEqual(record.wanted, wanted)) tx.changeSave(handle, { wanted });
  }

  /** Another tab saved the entity, and it came back with the entry's key. */
  #moveToRealId(tx: PortTransaction<T>, handle: Handle, duplicate: Handle, entry: Entry<T>): void {
    this.swapped.set(handle, heldRow(this.#port, duplicate));
    this.#logNewId(tx, handle, entry);
    tx.swapIdentity(handle, entry.key);
  }

  /** Undo may hold the entity under its old id, and must bring it back under the new one. */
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
