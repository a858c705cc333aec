import {
  type Attempt,
  type Commit,
  type Edit,
  forEachTouched,
  type Handle,
  NO_HANDLE,
  NO_RECORD,
  type Step,
  type StorePort,
  type Tick,
  topFields,
} from '../../store/port';
import { type Codec, type StoredIdentity, storedIdentityOf } from '../codec';
import type { KeyMaker } from '../keys';
import type { LogOut } from '../log-out';
import type { Outbox } from '../outbox';
import { heldRow } from '../server-row';
import { randomId } from '../storage';
import { type Entry, isSettled, latestTimeOf, type Trail } from './entry';
import type { Account, Ledger } from './ledger';
import { rebasedOn } from './rebase-entry';
import { sameSave, sharedPartOf } from './shared-save';
import { storedEntryOf } from './stored-entry';
import {
  changedFields,
  withAct,
  withActsOf,
  withChoice,
  withMissingActs,
  withQuietAct,
  withSaved,
  withSending,
} from './trail';

export interface RecorderParts<T extends object> {
  readonly port: StorePort<T>;
  readonly ledger: Ledger<T>;
  readonly codec: Codec<T>;
  readonly keys: KeyMaker;
  readonly outbox: Outbox;
  /** For how long a settled entry is kept, in milliseconds. */
  readonly settledLifetime: number;
  readonly onPruned: (handle: Handle) => void;
  /** Reports an entity that cannot be encoded, and returns the error. */
  readonly refuse: (entity: T, cause: unknown) => unknown;
}

/** Beyond about this many settled entries the oldest go early, so that a restore stays quick. */
const MOST_SETTLED = 2000;

/** Turns what happens in this tab into entries of the journal. */
export class Recorder<T extends object> {
  /** The entities that differ from their entries. */
  readonly changed = new Set<Handle>();
  /** Why an entity's latest state could not be encoded. */
  readonly unwritable = new Map<Handle, unknown>();
  readonly #parts: RecorderParts<T>;
  readonly #evicted = new Set<Handle>();
  /**
   * The records of pending creates that are to be deleted. On a full disk an entry may be replaced
   * several times, while the storage still holds the first.
   */
  readonly #replacedCreates = new Map<Handle, string[]>();
  #pruneAtSize = 0;
  #isReset = false;

  constructor(parts: RecorderParts<T>) {
    this.#parts = parts;
    this.markAllChanged();
  }

  markAllChanged(): void {
    const { port, ledger } = this.#parts;
    port.state().edits.forEach((_, handle) => this.#openChanged(handle));
    for (const handle of ledger.all().keys()) this.changed.add(handle);
  }

  /** Times are taken here, at the act, because a write may come much later. */
  committed(commit: Commit<T>): void {
    if (this.#isReset) {
      // After a log-out, only what was written in the same batch is left to store.
      this.#isReset = false;
      this.markAllChanged();
      return;
    }
    const { before, after, steps } = commit;
    for (const step of steps) this.#noteAct(commit, step);
    before.edits.diff(after.edits, (handle, _, edit) => {
      if (edit) this.#openChanged(handle);
    });
    before.saves.diff(after.saves, (handle) => this.#noteSave(handle));
    this.#noteRows(commit);
  }

  /** The server has taken an attempt. */
  taken(handle: Handle, attempt: Attempt<T>, saved: T | undefined): void {
    const account = this.#openChanged(handle);
    const { port } = this.#parts;
    account.trail = withSaved(port.rules, account.trail, attempt, saved, port.now());
  }

  /** A created entity has taken in its duplicate, and with it what the user did to that. */
  absorbed(duplicate: Handle, into: Handle): void {
    const { ledger } = this.#parts;
    const [account, other] = [ledger.get(into), ledger.get(duplicate)];
    if (account && other) account.trail = withActsOf(account.trail, other.trail);
    ledger.move(duplicate, into);
    this.changed.delete(duplicate);
    this.unwritable.delete(duplicate);
  }

  evicted(handle: Handle): void {
    if (!this.#parts.ledger.get(handle)) return;
    this.#evicted.add(handle);
    this.changed.add(handle);
  }

  /** Puts an entry for each changed entity into the outbox, in place of those that it has. */
  stage(): void {
    const { ledger, outbox } = this.#parts;
    if (outbox.isEmpty) this.#replacedCreates.clear();
    for (const handle of this.changed) {
      const account = ledger.get(handle);
      if (account) this.#stageOne(handle, account);
    }
    this.changed.clear();
    this.#evicted.clear();
    if (ledger.all().size >= this.#pruneAtSize) this.pruneSettled();
  }

  pruneSettled(): void {
    const { ledger, settledLifetime, onPruned } = this.#parts;
    const settled = [...ledger.all()]
      .filter(
        ([handle, { entries }]) =>
          !this.changed.has(handle) && [...entries.values()].every(isSettled),
      )
      .map(([handle, { trail }]): [Handle, Tick] => [handle, latestTimeOf(trail)])
      .sort(([, a], [, b]) => b - a);
    settled.forEach(([handle, time], rank) => {
      if (rank < MOST_SETTLED && time >= Date.now() - settledLifetime) return;
      onPruned(handle);
      this.#drop(handle);
    });
    // Looking again only after some growth keeps a long run of saves linear.
    this.#pruneAtSize = ledger.all().size * 1.5 + MOST_SETTLED / 4;
  }

  reset(logOut: LogOut): void {
    const { ledger } = this.#parts;
    for (const handle of [...ledger.all().keys()]) {
      if (logOut === 'followed') this.#drop(handle);
      else ledger.close(handle);
    }
    for (const each of [this.changed, this.unwritable, this.#evicted, this.#replacedCreates]) {
      each.clear();
    }
    this.#isReset = true;
  }

  /** The entity's account, which the next `stage` will write. */
  #openChanged(handle: Handle, known?: T): Account<T> {
    const { port, ledger } = this.#parts;
    const account = ledger.open(handle);
    const entity = port.current(handle) ?? port.original(handle) ?? known;
    // What was last known of an entity that is gone may have an id that it no longer has.
    const hasItsKey = entity && port.keying.hasKey(entity, port.keysOf(handle)[0]);
    if (hasItsKey) account.identity = storedIdentityOf(port, entity);
    this.changed.add(handle);
    return account;
  }

  /** An entry holds its entity's row too, and so changes with it. */
  #noteRows({ before, after }: Commit<T>): void {
    const { ledger } = this.#parts;
    if (!ledger.all().size) return;
    // Of a save's record only the shared part counts, which `#noteSave` compares.
    forEachTouched({ before: { ...before, saves: after.saves }, after }, (handle) => {
      if (ledger.get(handle)) this.#openChanged(handle);
    });
  }

  #noteAct({ before: state }: Commit<T>, { by, handle, before, after }: Step<T>): void {
    if (by === 'outside' || by === 'save') return;
    const { port } = this.#parts;
    const account = this.#openChanged(handle, before);
    const changed = changedFields(port.rules, before, after);
    // To keep a removal in a conflict only repeats it, and must not overrule a later edit either.
    const isKeptRemoval = !before && !after;
    if (by === 'rollback' || isKeptRemoval) {
      account.trail = withQuietAct(account.trail, after, changed);
      return;
    }
    // To choose a side of a conflict decides on the edit that was shown, and on no later one.
    const isChoice = (field: string): boolean =>
      !changed.includes(field) || port.rules.agreeAt(port.original(handle), after, [field]);
    const chosen = fieldsResolved(state.edits.get(handle), port.edit(handle)).filter(isChoice);
    const edited = changed.filter((field) => !chosen.includes(field));
    const act = { at: port.now(), seen: port.facts(handle).asOf, replaced: [] };
    const trail = withAct(account.trail, after, edited, act);
    account.trail = after ? withChoice(trail, after, chosen, act) : trail;
  }

  #noteSave(handle: Handle): void {
    const { port, ledger, keys } = this.#parts;
    const save = sharedPartOf(port.saveRecord(handle));
    const last = ledger.get(handle)?.save;
    if (sameSave(save, last)) return;
    const account = this.#openChanged(handle, save?.attempts.at(-1)?.sent);
    const at = port.now();
    const isSending =
      save?.status === 'saving' && save.attempts !== last?.attempts && port.isAwaitingReply(handle);
    const trail = isSending
      ? withSending(this.#completedTrail(handle, account), save.attempts, keys.writer, at)
      : account.trail;
    account.trail = { ...trail, saveChangedAt: at };
    account.save = save;
  }

  /** The trail, with an act for all that is dirty and an origin for an entity that is new. */
  #completedTrail(handle: Handle, { trail }: Account<T>): Trail<T> {
    const { port } = this.#parts;
    const edit = port.edit(handle);
    if (!edit) return trail;
    const act = { at: port.now(), seen: port.facts(handle).asOf, replaced: [] };
    const origin = trail.origin ?? (edit.original ? undefined : randomId());
    return { ...withMissingActs(port.rules, trail, edit, act), origin };
  }

  #stageOne(handle: Handle, account: Account<T>): void {
    const { port, ledger, codec, keys, outbox, settledLifetime } = this.#parts;
    this.unwritable.delete(handle);
    account.unstored = undefined;
    // With no identity or key, the store has forgotten the entity.
    if (!account.identity || !port.keysOf(handle).length) return this.#drop(handle);

    account.trail = this.#trailToStore(handle, account);
    const entry = this.#entryOf(handle, account, account.identity);
    // A settled entry only overrules late siblings, and would bring back an entity that was evicted.
    const isEvicted = this.#evicted.has(handle) && !port.current(handle);
    if (isSettled(entry) && (isEvicted || !settledLifetime)) return this.#drop(handle);

    const recordKey = keys.next('journal');
    try {
      outbox.put(recordKey, codec.encode(2, storedEntryOf(entry)));
    } catch (cause) {
      return this.#keepUnstored(handle, account, entry, cause);
    }
    this.#deleteEntries(handle, account, isSettled(entry));
    ledger.addEntry(handle, recordKey, entry);
  }

  /** The entries in the storage stay, as the best that can be stored. */
  #keepUnstored(handle: Handle, account: Account<T>, entry: Entry<T>, cause: unknown): void {
    // With nothing left to save, they would tell of an edit that is over.
    if (isSettled(entry)) return this.#drop(handle);
    const { edit, trail, save } = entry;
    const entity = edit.current ?? edit.original ?? trail.savedRow ?? save?.attempts[0]?.sent;
    account.unstored = entry;
    this.unwritable.set(handle, this.#parts.refuse(entity as T, cause));
  }

  #trailToStore(handle: Handle, account: Account<T>): Trail<T> {
    const { port } = this.#parts;
    const trail = this.#completedTrail(handle, account);
    const unanswered = new Set(account.save?.attempts.map((attempt) => attempt.key));
    const carried = new Map([...trail.carried].filter(([key]) => unanswered.has(key)));
    const formerOwner = port.findPastKey(port.keysOf(handle)[0]);
    const isNamesake = formerOwner !== NO_HANDLE && formerOwner !== handle;
    return isNamesake ? { ...trail, carried, isNamesake } : { ...trail, carried };
  }

  #entryOf(handle: Handle, { save, trail }: Account<T>, identity: StoredIdentity): Entry<T> {
    const { port } = this.#parts;
    const [key, ...formerKeys] = port.keysOf(handle);
    const server = heldRow(port, handle);
    const original = port.original(handle);
    const held = port.edit(handle) ?? { original, current: original };
    const record = port.saveRecord(handle) ?? NO_RECORD;
    // The two differ once a row has arrived during an update. Other tabs need the edit on that row.
    const edit =
      server.row === original ? held : rebasedOn(port, held, record, server.row, (each) => each);
    return {
      key,
      identity,
      formerKeys: formerKeys.map((each) => port.keying.brief(each)),
      server,
      edit,
      isDirty: edit.conflict !== undefined || !port.rules.same(edit.original, edit.current),
      save,
      trail,
    };
  }

  #deleteEntries(handle: Handle, { entries }: Account<T>, isFinished: boolean): void {
    const { ledger, outbox } = this.#parts;
    const creates = this.#replacedCreates.get(handle) ?? [];
    for (const [recordKey, { edit }] of [...entries]) {
      if (!edit.original) creates.push(recordKey);
      outbox.delete(recordKey);
      ledger.deleteEntry(recordKey);
    }
    if (creates.length) this.#replacedCreates.set(handle, creates);
    // Even on a full disk a finished create must stop being pending, or another tab would send it.
    if (isFinished) creates.forEach((each) => outbox.markExpendable(each));
  }

  #drop(handle: Handle): void {
    const { ledger } = this.#parts;
    const account = ledger.get(handle);
    if (account) this.#deleteEntries(handle, account, true);
    ledger.close(handle);
  }
}

/** The top-level fields of a conflict that has ended. */
function fieldsResolved<T>(before: Edit<T> | undefined, after: Edit<T> | undefined): string[] {
  if (!before?.conflict || after?.conflict) return [];
  return topFields(before.conflict.paths);
}
