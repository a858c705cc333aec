import type { Edit } from '../merge/conflict';
import type { RequestOrder } from '../receive/request-order';
import type { Core } from '../state/core';
import type { Handle } from '../state/handle-map';
import type { Transaction } from '../state/transaction';
import { applyFailure } from './apply-failure';
import { applySuccess } from './apply-success';
import { callSaver } from './call-saver';
import { EntitySave, type Outcome, saveOf } from './entity-save';
import type { SaveOptions, Saver } from './saver';

/** One call of `save`. */
export interface SaveRun<T extends object> {
  readonly core: Core<T>;
  readonly order: RequestOrder<T>;
  readonly saver: Saver<T>;
  readonly options: SaveOptions<T>;
}

/**
 * Takes dirty entities that are not in flight through the states of `entity-save.ts`, in one call
 * of the saver. That call is made before this returns.
 */
export function send<T extends object>(
  run: SaveRun<T>,
  handles: readonly Handle[],
): EntitySave<T>[] {
  const { core } = run;
  const sentAt = core.ticks.next();
  const saves = handles.map(
    (handle) => new EntitySave(core, handle, core.edits.get(handle) as Edit<T>, sentAt),
  );
  void carryOut(run, saves);
  return saves;
}

async function carryOut<T extends object>(
  run: SaveRun<T>,
  saves: readonly EntitySave<T>[],
): Promise<void> {
  const edits = saves.map(({ edit }) => edit);
  const answers = await callSaver(run.core, run.saver, edits);
  saves.forEach((save, i) => save.takeAnswer(answers[i]));

  // A created row may have come by another road already, and that duplicate may be in a save of
  // its own. The two can merge only when that save has ended.
  let blocking = savesOfDuplicates(run.core, saves);
  while (blocking.length) {
    await Promise.all(blocking.map(({ outcome }) => outcome));
    blocking = savesOfDuplicates(run.core, saves);
  }

  const outcomes = applyAnswers(run, saves);
  saves.forEach((save, i) => save.end(outcomes[i]));
}

function savesOfDuplicates<T extends object>(
  core: Core<T>,
  saves: readonly EntitySave<T>[],
): EntitySave<T>[] {
  return saves.flatMap(({ answer, sentAt }) => {
    if (answer.kind !== 'saved' || !answer.row) return [];
    const other = saveOf(core, core.registry.find(core.keying.keyOf(answer.row)));
    // Only a later save is waited for, so that two never wait for each other.
    return other && other.sentAt > sentAt ? [other] : [];
  });
}

/** All in one commit, in which one entity's fault does not undo the others. */
function applyAnswers<T extends object>(
  run: SaveRun<T>,
  saves: readonly EntitySave<T>[],
): Outcome<T>[] {
  const { core } = run;
  if (core.isDisposed) {
    core.inFlight.clear();
    return saves.map(outcomeAsAnswered);
  }
  try {
    let outcomes: Outcome<T>[] = [];
    core.transact((tx) => {
      outcomes = saves.map((save) => applyAnswer(tx, run, save));
    });
    return outcomes;
  } catch (error) {
    // Subscribers have looped, or an index has refused the commit.
    return saves.map(({ edit }) => ({ edit, failure: { error } }));
  }
}

function applyAnswer<T extends object>(
  tx: Transaction<T>,
  { order, options }: SaveRun<T>,
  save: EntitySave<T>,
): Outcome<T> {
  const { answer, edit } = save;
  if (!save.leaveFlight()) return outcomeAsAnswered(save);
  try {
    return tx.attempt(() => {
      if (answer.kind === 'saved')
        return { edit, saved: applySuccess(tx, order, save, answer.row) };
      applyFailure(tx, save, answer.kind === 'refused' && options.onError === 'revert');
      return outcomeAsAnswered(save);
    });
  } catch (error) {
    return { edit, failure: { error } };
  }
}

function outcomeAsAnswered<T extends object>({ answer, edit, sent }: EntitySave<T>): Outcome<T> {
  if (answer.kind === 'saved') return { edit, saved: answer.row ?? sent };
  return { edit, failure: { error: answer.error } };
}
