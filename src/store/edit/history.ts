import { demand } from '../../errors';
import type { Rules } from '../merge/rules';
import type { Step } from '../state/commit';
import type { Core } from '../state/core';
import type { Handle } from '../state/handle-map';
import { setCurrent } from './edits';

/** The values that some entities go back to. `undefined` removes one. */
type Targets<T> = Map<Handle, T | undefined>;

export type Direction = 'undo' | 'redo';

/** The stacks of undo and redo. They hold the handles that they name. */
export class UndoStacks<T extends object> {
  readonly #core: Core<T>;
  readonly #limit: number;
  readonly #stacks: Record<Direction, Targets<T>[]> = { undo: [], redo: [] };

  constructor(core: Core<T>, limit: number) {
    this.#core = core;
    this.#limit = limit;
  }

  /** Takes in the steps of one commit. */
  record(steps: readonly Step<T>[]): void {
    const { undo, redo } = this.#stacks;
    const targets: Targets<T> = new Map();
    for (const step of steps) {
      const { by, handle } = step;
      if (by === 'user' && !targets.has(handle)) targets.set(handle, step.before);
      if (by === 'user' || by === 'undo') continue;
      for (const each of [targets, ...undo, ...redo]) {
        if (each.has(handle)) each.set(handle, rebased(this.#core.rules, each.get(handle), step));
      }
    }
    if (!this.#makesADifference(targets)) return;
    this.#push(undo, targets);
    this.#forget(redo.splice(0));
    this.#forget(undo.splice(0, undo.length - this.#limit));
  }

  can(direction: Direction): boolean {
    return this.#nextIndex(direction) >= 0;
  }

  /** Returns whether there was anything to undo or redo. */
  go(direction: Direction): boolean {
    demand(
      !this.#core.isWriting,
      'Undo and redo are commits of their own',
      'a call inside a batch',
    );
    const index = this.#nextIndex(direction);
    if (index < 0) return false;
    const from = this.#stacks[direction];
    const to = this.#stacks[direction === 'undo' ? 'redo' : 'undo'];
    this.#core.transact((tx) => {
      const wayBack: Targets<T> = new Map();
      for (const [handle, target] of from[index]) {
        wayBack.set(handle, tx.current(handle));
        // Another tab may have given the entity its real id since.
        const held = tx.original(handle) ?? tx.current(handle);
        setCurrent(
          tx,
          handle,
          target && held ? tx.keying.withIdentityOf(target, held) : target,
          'undo',
        );
      }
      tx.defer(() => {
        this.#push(to, wayBack);
        this.#forget(from.splice(index));
      });
    });
    return true;
  }

  clear(): void {
    for (const stack of Object.values(this.#stacks)) this.#forget(stack.splice(0));
  }

  #nextIndex(direction: Direction): number {
    return this.#stacks[direction].findLastIndex((targets) => this.#makesADifference(targets));
  }

  #makesADifference(targets: Targets<T>): boolean {
    const core = this.#core;
    for (const [handle, target] of targets) {
      if (!core.rules.same(target, core.current(handle))) return true;
    }
    return false;
  }

  #push(stack: Targets<T>[], targets: Targets<T>): void {
    for (const handle of targets.keys()) this.#core.registry.hold(handle);
    stack.push(targets);
  }

  #forget(dropped: readonly Targets<T>[]): void {
    for (const targets of dropped) {
      for (const handle of targets.keys()) this.#core.registry.letGo(handle);
    }
  }
}

/** Carries a change that the user did not make into a value that undo or redo would restore. */
function rebased<T extends object>(
  rules: Rules<T>,
  target: T | undefined,
  { by, before, after }: Step<T>,
): T | undefined {
  if (by === 'save') {
    const replyTo = { original: undefined };
    return target && after ? rules.merge(before, target, after, { replyTo }).value : target;
  }
  if (target && after) return rules.merge(before ?? {}, after, target).value;
  // The server has added or removed the entity, or the target is to be without it anyway.
  return before && after ? undefined : after;
}
