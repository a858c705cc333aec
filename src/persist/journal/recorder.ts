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
import type { Trail } from './entry';
import { changedFields } from './fields';
import type { History, Ledger } from './ledger';
import { actNow, completedTrail, identityOf } from './new-entry';
import { isUnchangedSave, storedPartOf } from './stored-save';
import { withAct, withActsOf, withChoice, withQuietAct } from './trail-acts';
import { afterSave, afterSending } from './trail-saves';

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
    const { edits, saves } = this.#port.state();
    edits.forEach((_, handle) => this.#record(handle));
    saves.forEach((_, handle) => this.#recordSave(handle));
    for (const handle of this.#ledger.handles()) this.#ledger.markChanged(handle);
  }

  committed(commit: Commit<T>): void {
    this.#recordEvictions(commit);
    this.#recordActs(commit);
    this.#recordEdits(commit);
    commit.before.saves.diff(commit.after.saves, (handle) => this.#recordSave(handle));
    this.#recordRows(commit);
  }

  /** The server has taken an attempt. */
  taken(handle: Handle, attempt: Attempt<T>, saved: T | undefined): void {
    const { trail } = this.#ledger.historyOf(handle);
    this.#record(handle, {
      trail: afterSave(this.#port.rules, trail, attempt, saved, this.#port.now()),
    });
  }

  /** A created entity has taken in its duplicate, and with it what the user did to that. */
  absorbed(duplicate: Handle, into: Handle): void {
    const ledger = this.#ledger;
    // Where another tab's entry has brought the real id, the filer has moved the account already.
    if (!ledger.has(duplicate)) return;
    const trail = withActsOf(ledger.historyOf(into).trail, ledger.historyOf(duplicate).trail);
    ledger.move(duplicate, into);
    ledger.markChanged(into, { trail });
  }

  /** `lastKnown` gives the identity of an entity that is gone. */
  #record(handle: Handle, history: Partial<History<T>> = {}, lastKnown?: T): void {
    const identity = identityOf(this.#port, handle, lastKnown);
    this.#ledger.markChanged(handle, identity ? { ...history, identity } : history);
  }

  #recordEvictions({ dropped }: Commit<T>): void {
    for (const handle of dropped) {
      if (this.#ledger.has(handle)) this.#record(handle, { isEvicted: true });
    }
  }

  #recordActs({ before, steps }: Commit<T>): void {
    for (const step of steps) {
      if (step.by === 'outside' || step.by === 'save') continue;
      const trail = this.#trailAfterAct(step, before.edits.get(step.handle));
      this.#record(step.handle, { trail }, step.before);
    }
  }

  /** An entity may become dirty with no act, as when a reply differs from what was sent. */
  #recordEdits({ before, after }: Commit<T>): void {
    before.edits.diff(after.edits, (handle, _, edit) => {
      if (edit) this.#record(handle);
    });
  }

  /** Whether a conflict has ended is told by the commit as a whole, and not by this one step. */
  #trailAfterAct(
    { by, handle, before, after }: Step<T>,
    editBefore: Edit<T> | undefined,
  ): Trail<T> {
    const port = this.#port;
    const { trail } = this.#ledger.historyOf(handle);
    const changed = changedFields(port.rules, before, after);
    // To keep a removal in a conflict only repeats it, and must not overrule a later edit either.
    const isKeptRemoval = !before && !after;
    if (by === 'rollback' || isKeptRemoval) return withQuietAct(trail, after, changed);

    // A conflict's field is resolved by choosing a side, or by an edit that gives it a third value.
    const keepsOurs = (field: string): boolean => !changed.includes(field);
    const takesTheirs = (field: string): boolean =>
      port.rules.agreeAt(port.original(handle), after, [field]);
    const isRemovalGivenUp = !before && editBefore?.conflict !== undefined;
    const resolved = isRemovalGivenUp ? changed : fieldsResolved(editBefore, port.edit(handle));
    const chosen = resolved.filter((field) => keepsOurs(field) || takesTheirs(field));
    const edited = changed.filter((field) => !chosen.includes(field));

    const act = actNow(port, handle);
    const afterChoice = after ? withChoice(trail, after, chosen, act) : trail;
    // Even with no field edited, this says as of now whether the entity is to exist.
    return withAct(afterChoice, { before, after }, edited, act);
  }

  #recordSave(handle: Handle): void {
    const port = this.#port;
    const save = storedPartOf(port.saveRecord(handle));
    const last = this.#ledger.historyOf(handle);
    if (isUnchangedSave(save, last.save)) return;

    const at = port.now();
    // The store makes a new array whenever it adds an attempt.
    const hasNewAttempt = save?.status === 'saving' && save.attempts !== last.save?.attempts;
    const isSending = hasNewAttempt && port.isAwaitingReply(handle);
    const trail = isSending
      ? afterSending(completedTrail(port, handle, last.trail), save.attempts, this.#sender, at)
      : last.trail;
    this.#record(
      handle,
      { save, trail: { ...trail, saveChangedAt: at } },
      save?.attempts.at(-1)?.sent,
    );
  }

  /** An entry holds its entity's row too, and so changes with it. */
  #recordRows({ before, after }: Commit<T>): void {
    if (!this.#ledger.size) return;
    // The records of saves are left out, as `#recordSave` has compared the part of them that counts.
    forEachTouched({ before: { ...before, saves: after.saves }, after }, (handle) => {
      if (this.#ledger.has(handle)) this.#record(handle);
    });
  }
}

/** The top-level fields of a conflict that has ended. */
function fieldsResolved<T>(before: Edit<T> | undefined, after: Edit<T> | undefined): string[] {
  if (!before?.conflict || after?.conflict) return [];
  return topFields(before.conflict.paths);
}
