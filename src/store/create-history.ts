import type { Observable } from 'rxjs';
import { demand, fail } from '../errors';
import type { StoreParts } from './create-port';
import { type Direction, UndoStacks } from './edit/history';
import { internalsOf } from './internals';
import { Lifetime } from './state/lifetime';
import { observe } from './state/observe';
import type { Store } from './store';

/** Undo and redo of the user's own commits. */
export interface History {
  /** Takes back the latest commit that still makes a difference. Returns whether there was one. */
  undo(): boolean;
  /** Makes again what `undo` took back. Returns whether there was anything. */
  redo(): boolean;
  /** Whether there is a step to take back. */
  readonly canUndo: boolean;
  /** `canUndo`, now and whenever it differs. */
  readonly canUndo$: Observable<boolean>;
  /** Whether there is a step to make again. */
  readonly canRedo: boolean;
  /** `canRedo`, now and whenever it differs. */
  readonly canRedo$: Observable<boolean>;
  /** Forgets all steps. The store is left as it is. */
  clear(): void;
  /** Stops recording, and completes the streams. */
  dispose(): void;
}

/** The options of `createHistory`. */
export interface HistoryOptions {
  /** How many commits can be undone. 100 by default. */
  limit?: number;
}

/** Starts recording local commits. Undoing them keeps whatever the server has changed since. */
export function createHistory<T extends object>(
  store: Store<T>,
  { limit = 100 }: HistoryOptions = {},
): History {
  demand(limit >= 0, 'limit is 0 or more', limit);
  const { core } = internalsOf<StoreParts<T>>(store, 'core', 'A store');
  const lifetime = new Lifetime(core.notifier);
  const stacks = new UndoStacks(core, limit);
  const stopObserving = core.observers.add({
    committed: ({ steps }) => stacks.record(steps),
    cleared: () => stacks.clear(),
  });

  const go = (direction: Direction): boolean => {
    if (lifetime.isOver) fail('DISPOSED', 'The history is disposed. Create a new one.');
    return stacks.go(direction);
  };

  return Object.freeze({
    undo: () => go('undo'),
    redo: () => go('redo'),
    get canUndo() {
      return stacks.can('undo');
    },
    canUndo$: observe(lifetime, () => stacks.can('undo')),
    get canRedo() {
      return stacks.can('redo');
    },
    canRedo$: observe(lifetime, () => stacks.can('redo')),
    clear: () => void core.transact(() => stacks.clear()),
    dispose() {
      stopObserving();
      stacks.clear();
      lifetime.end();
    },
  });
}
