// Notes in the ledger what happens in this tab. Times are taken here, at the act, because a write may
// come much later.
import {
  type Attempt,
  type Commit,
  type Edit,
  forEachTouched,
  type Handle,
  type Step,
  type StorePort,
  topFields,
} from '../../store/port';
import { storedIdentityOf } from '../codec';
import type { Account, Ledger } from './ledger';
import { actNow, completedTrail } from './new-entry';
import { sameSave, sharedPartOf } from './shared-save';
import { changedFields } from './fields';
import { withAct, withActsOf, withChoice, withQuietAct } from './trail-acts';
import { withSaved, withSending } from './trail-saves';

export class Recorder<T extends object> {
  readonly #port: StorePort<T>;
  readonly #ledger: Ledger<T>;
  /** This tab's name, by which the others know who has sent a save. */
  readonly #sender: string;

  constructor(port: StorePort<T>, ledger: Ledger<T>, sender: string) {
    this.#port = port;
    this.#ledger = ledger;
    this.#sender = sender;
  }

  markAllChanged(): void {
    this.#port.state().edits.forEach((_, handle) => this.#markChanged(handle));
    for (const handle of this.#ledger.all().keys()) this.#ledger.markChanged(handle);
  }

  committed(commit: Commit<T>): void {
    const { before, after, steps, dropped } = commit;
    for (const handle of dropped) this.#noteEviction(handle);
    for (const step of steps) this.#noteAct(step, before.edits.get(step.handle));
    before.edits.diff(after.edits, (handle, _, edit) => {
      if (edit) this.#markChanged(handle);
    });
    before.saves.diff(after.saves, (handle) => this.#noteSave(handle));
    this.#noteRows(commit);
  }

  /** The server has taken an attempt. */
  taken(handle: Handle, attempt: Attempt<T>, saved: T | undefined): void {
    const account = this.#markChanged(handle);
    account.trail = withSaved(this.#port.rules, account.trail, attempt, saved, this.#port.now());
  }

  /** A created entity has taken in its duplicate, and with it what the user did to that. */
  absorbed(duplicate: Handle, into: Handle): void {
    const ledger = this.#ledger;
    const [account, other] = [ledger.get(into), ledger.get(duplicate)];
    if (account && other) account.trail = withActsOf(account.trail, other.trail);
    ledger.move(duplicate, into);
  }

  /** Returns the entity's account. `lastKnown` gives the identity of an entity that is gone. */
  #markChanged(handle: Handle, lastKnown?: T): Account<T> {
    const port = this.#port;
    const account = this.#ledger.open(handle);
    const entity = port.current(handle) ?? port.original(handle) ?? lastKnown;
    // What was last known may have an id that the entity no longer has.
    const hasItsKey = entity && port.keying.hasKey(entity, port.keysOf(handle)[0]);
    if (hasItsKey) account.identity = storedIdentityOf(port, entity);
    this.#ledger.markChanged(handle);
    return account;
  }

  #noteEviction(handle: Handle): void {
    if (this.#ledger.get(handle)) this.#markChanged(handle).isEvicted = true;
  }

  #noteAct({ by, handle, before, after }: Step<T>, editBefore: Edit<T> | undefined): void {
    if (by === 'outside' || by === 'save') return;
    const port = this.#port;
    const account = this.#markChanged(handle, before);
    const changed = changedFields(port.rules, before, after);
    // To keep a removal in a conflict only repeats it, and must not overrule a later edit either.
    const isKeptRemoval = !before && !after;
    if (by === 'rollback' || isKeptRemoval) {
      account.trail = withQuietAct(account.trail, after, changed);
      return;
    }

    // A conflict's field is resolved by choosing a side, or by an edit that gives it a third value.
    const keepsOurs = (field: string): boolean => !changed.includes(field);
    const takesTheirs = (field: string): boolean =>
      port.rules.agreeAt(port.original(handle), after, [field]);
    const resolved = fieldsResolved(editBefore, port.edit(handle));
    const chosen = resolved.filter((field) => keepsOurs(field) || takesTheirs(field));
    const edited = changed.filter((field) => !chosen.includes(field));

    const act = actNow(port, handle);
    account.trail = withAct(account.trail, { before, after }, edited, act);
    if (after) account.trail = withChoice(account.trail, after, chosen, act);
  }

  #noteSave(handle: Handle): void {
    const port = this.#port;
    const save = sharedPartOf(port.saveRecord(handle));
    const last = this.#ledger.get(handle)?.save;
    if (sameSave(save, last)) return;

    const account = this.#markChanged(handle, save?.attempts.at(-1)?.sent);
    const at = port.now();
    // The store makes a new array whenever it adds an attempt.
    const hasNewAttempt = save?.status === 'saving' && save.attempts !== last?.attempts;
    const isSending = hasNewAttempt && port.isAwaitingReply(handle);
    const trail = isSending
      ? withSending(completedTrail(port, handle, account.trail), save.attempts, this.#sender, at)
      : account.trail;
    account.trail = { ...trail, saveChangedAt: at };
    account.save = save;
  }

  /** An entry holds its entity's row too, and so changes with it. */
  #noteRows({ before, after }: Commit<T>): void {
    if (!this.#ledger.all().size) return;
    // The records of saves are left out, as `#noteSave` has compared the part of them that counts.
    forEachTouched({ before: { ...before, saves: after.saves }, after }, (handle) => {
      if (this.#ledger.get(handle)) this.#markChanged(handle);
    });
  }
}

/** The top-level fields of a conflict that has ended. */
function fieldsResolved<T>(before: Edit<T> | undefined, after: Edit<T> | undefined): string[] {
  if (!before?.conflict || after?.conflict) return [];
  return topFields(before.conflict.paths);
}
