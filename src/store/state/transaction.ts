import { deepEqual } from '../../identity/equal';
import { type Edit, remainingConflict } from '../merge/conflict';
import type { Commit, State, Step } from './commit';
import { type Facts, NO_FACTS, sharedChange } from './facts';
import { type Handle, HandleMap, type Version } from './handle-map';
import type { Subject } from './keying';
import { Reader, type StoreData } from './reader';
import type { Registry } from './registry';
import { type Attempt, hasNothingToTell, NO_RECORD, type SaveRecord } from './save-record';

/** The only way to write to a store. `Core.transact` hands it out. */
export class Transaction<T extends object> extends Reader<T> {
  declare readonly registry: Registry;
  readonly #data: StoreData<T>;
  #committedValues: Version<T>;
  #steps: Step<T>[] = [];
  #effects: (() => void)[] = [];
  #dropped: Handle[] = [];
  #isCleared = false;

  constructor(data: StoreData<T>) {
    super(data);
    this.#data = data;
    this.#committedValues = data.values.version();
  }

  /** Sets both sides of an entity. If they are equal it is clean, and if neither exists it is gone. */
  write(handle: Handle, edit: Edit<T>, subject: Subject = 'The entity'): void {
    const { original } = edit;
    const isClean = this.rules.same(original, edit.current);
    const isNewOriginal = original !== this.original(handle);
    if (!isClean && original && isNewOriginal) this.prepare(original, subject);
    const given = isClean ? original : edit.current;
    const current = this.#objectToShow(handle, given, subject);

    // What is shown may lack a change that `equals` ignores. A save must still send that.
    const hidden = given && this.#isHiding(current, given) ? given : undefined;
    if (hidden) this.prepare(hidden, subject);
    this.#data.hiddenOriginals.set(handle, isClean ? hidden : undefined);
    if (isClean) this.#data.edits.set(handle, undefined);
    else this.#setEdit(handle, { original, current: hidden ?? current, conflict: edit.conflict });
    this.#data.values.set(handle, current);

    const entity = current ?? original;
    if (entity) this.registry.renewKey(handle, this.keying.keyOf(entity));
    else this.registry.checkLater(handle);
  }

  /** The short way to store a checked row under a handle that was just made for it. */
  insert(handle: Handle, row: T): void {
    this.#data.values.set(handle, row);
  }

  changeSave(handle: Handle, change: Partial<SaveRecord<T>>): void {
    const record = { ...(this.saves.get(handle) ?? NO_RECORD), ...change };
    if (hasNothingToTell(record)) {
      this.#data.saves.set(handle, undefined);
      this.registry.checkLater(handle);
    } else this.#data.saves.set(handle, record);
  }

  /** Records who made a write, for the observers. */
  log(step: Step<T>): void {
    // History holds the handles that it knows, so what the server does to the rest concerns nobody.
    const { by, handle } = step;
    if (by !== 'outside' || this.registry.isHeld(handle) || this.edits.get(handle)) {
      this.#steps.push(step);
    }
  }

  /** Makes an entity leave with no word from the server or the user. */
  drop(handle: Handle): void {
    this.log({ by: 'outside', handle, before: this.original(handle), after: undefined });
    this.write(handle, { original: undefined, current: undefined });
    this.#dropped.push(handle);
  }

  /** Puts off a change that a rollback could not take back, until the commit is sure. */
  defer(effect: () => void): void {
    this.#effects.push(effect);
  }

  /** Takes effect with the commit. `asOf` never goes back. */
  setFacts(handles: readonly Handle[], change: Partial<Facts>): void {
    const apply = sharedChange((facts) => ({
      ...facts,
      ...change,
      asOf: Math.max(facts.asOf, change.asOf ?? 0),
    }));
    this.defer(() => this.registry.changeFacts(handles, apply));
  }

  /** Exempts an entity from collection. Takes effect with the commit. */
  makeDirect(handle: Handle): void {
    this.defer(() => {
      if (this.registry.factsOf(handle).isDirect) return;
      this.registry.changeFacts([handle], (facts) => ({ ...facts, isDirect: true }));
      for (const observer of this.observers.all) observer.madeDirect?.(handle);
    });
  }

  /** Tells the observers, with the commit, that the server has taken an attempt. */
  noteTaken(handle: Handle, attempt: Attempt<T>, saved: T | undefined): void {
    this.defer(() => {
      for (const observer of this.observers.all) observer.taken?.(handle, attempt, saved);
    });
  }

  /** Forgets every entity and edit. */
  clear(): void {
    const { values, edits, hiddenOriginals, saves } = this.#data;
    for (const map of [values, edits, hiddenOriginals, saves] as HandleMap<unknown>[]) {
      map.forEach((_, handle) => this.registry.checkLater(handle));
      map.reset(new HandleMap());
    }
    this.defer(() => {
      this.#isCleared = true;
      this.inFlight.clear();
      this.registry.changeAllFacts(() => NO_FACTS);
      for (const observer of this.observers.all) observer.cleared?.();
    });
  }

  /** Runs `writes`. If they throw, they alone are taken back, and the error goes on. */
  savepoint<R>(writes: () => R): R {
    const before = this.state();
    const firstHandle = this.registry.nextHandle;
    const stepCount = this.#steps.length;
    const effectCount = this.#effects.length;
    const dropCount = this.#dropped.length;
    try {
      return writes();
    } catch (error) {
      this.#data.values.reset(before.values);
      this.#data.edits.reset(before.edits);
      this.#data.hiddenOriginals.reset(before.hiddenOriginals);
      this.#data.saves.reset(before.saves);
      this.#steps.length = stepCount;
      this.#effects.length = effectCount;
      this.#dropped.length = dropCount;
      for (let handle = firstHandle; handle < this.registry.nextHandle; handle++) {
        this.registry.checkLater(handle);
      }
      throw error;
    }
  }

  /** For the core: lets the observers add to what has been written, or refuse it. */
  review(before: State<T>): void {
    for (const observer of this.observers.all) observer.amend?.(before);
    for (const observer of this.observers.all) observer.check?.(this.#steps);
  }

  /** For the core: makes the writes final, tells the observers, and starts afresh. */
  finish({ before, changes, author }: Pick<Commit<T>, 'before' | 'changes' | 'author'>): void {
    const after = this.state();
    this.#committedValues = after.values;
    for (const effect of this.#effects.splice(0)) effect();
    const steps = this.#steps.splice(0);
    const dropped = this.#dropped.splice(0);
    const isCleared = this.#isCleared;
    this.#isCleared = false;
    this.observers.tell({ before, after, changes, steps, author, isCleared, dropped });
    this.registry.dropUnused(
      (handle) => !!(this.values.get(handle) ?? this.edits.get(handle) ?? this.saves.get(handle)),
    );
  }

  /** Keeping an equal object makes "another object" mean "changed" to everything downstream. */
  #objectToShow(handle: Handle, next: T | undefined, subject: Subject): T | undefined {
    if (!next) return undefined;
    const committed = this.#committedValues.get(handle);
    if (committed && this.#isInterchangeable(committed, next)) return committed;
    const held = this.values.get(handle);
    if (held && held !== committed && this.#isInterchangeable(held, next)) return held;
    this.prepare(next, subject);
    return next;
  }

  #isHiding(shown: T | undefined, given: T): boolean {
    return shown !== given && this.rules.hasOwnEquals && !deepEqual(shown, given);
  }

  #isInterchangeable(a: T, b: T): boolean {
    return this.rules.same(a, b) && this.keying.same(a, b);
  }

  #setEdit(handle: Handle, edit: Edit<T>): void {
    const { original, current } = edit;
    const conflict = remainingConflict(this.rules, edit);
    const held = this.edits.get(handle);
    const isUnchanged =
      held && held.original === original && held.current === current && held.conflict === conflict;
    if (!isUnchanged) this.#data.edits.set(handle, { original, current, conflict });
  }
}
