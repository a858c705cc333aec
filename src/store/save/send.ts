import type { Core } from '../state/core';
import type { Transaction } from '../state/transaction';
import { applyFailure } from './apply-failure';
import { applySuccess } from './apply-success';
import { type Call, withAttempt } from './attempts';
import { callSaver } from './call-saver';
import { EntitySave, type Outcome, saveOf } from './entity-save';
import { waitForAll } from './participant';
import { isIdempotent, type SaveRun } from './run';

/**
 * Takes entities that are not in flight through the states of `entity-save.ts`, in one call of the
 * saver. Unless a participant must record it first, that call is made before this returns.
 */
export function send<T extends object>(
  run: SaveRun<T>,
  call: Call<T>,
  mayRetry: boolean,
): EntitySave<T>[] {
  const { core, order } = run;
  const { key, edits } = call;
  // A create counts as an open request, so that the store remembers if its duplicate is removed.
  const hasCreates = edits.some(({ original }) => !original);
  const sentAt = hasCreates ? order.begin() : core.ticks.next();
  const saves = call.members.map(({ handle, index }) => {
    const { original, current: sent } = edits[index];
    const batch =
      typeof run.saver === 'function' ? { index, size: edits.length, edits } : undefined;
    return new EntitySave(
      core,
      handle,
      { key, original, sent, batch },
      sentAt,
      isIdempotent(run.saver),
    );
  });
  for (const save of saves) save.enterFlight();
  void carryOut(run, call, saves, mayRetry);
  return saves;
}

async function carryOut<T extends object>(
  run: SaveRun<T>,
  call: Call<T>,
  saves: readonly EntitySave<T>[],
  mayRetry: boolean,
): Promise<void> {
  recordAttempts(run.core, saves);
  const recorded = waitForAll(run.participants, (each) => each.beforeSend?.());
  if (recorded) await recorded;

  const answers = await callSaver(run, call.edits, call.key);
  saves.forEach((save, i) => save.takeAnswer(answers[call.members[i].index]));

  // A created row may have come by another road already, and that duplicate may be in a save of
  // its own. The two can merge only when that save has ended.
  let blocking = savesOfDuplicates(run.core, saves);
  while (blocking.length) {
    await Promise.all(blocking.map(({ outcome }) => outcome));
    blocking = savesOfDuplicates(run.core, saves);
  }

  const outcomes = applyAnswers(run, saves, mayRetry);
  run.order.end(saves[0].sentAt);
  saves.forEach((save, i) => save.end(outcomes[i]));
  run.scope.onAnswered?.();
}

function recordAttempts<T extends object>(core: Core<T>, saves: readonly EntitySave<T>[]): void {
  core.transactQuietly((tx) => {
    for (const { handle, attempt } of saves) {
      const earlier = tx.saves.get(handle)?.attempts ?? [];
      const attempts = withAttempt(earlier, attempt);
      tx.changeSave(handle, { status: 'saving', error: undefined, isQueued: false, attempts });
      if (!earlier.length) tx.changeSave(handle, { wantedSinceSent: undefined });
    }
  });
}

function savesOfDuplicates<T extends object>(
  core: Core<T>,
  saves: readonly EntitySave<T>[],
): EntitySave<T>[] {
  return saves.flatMap(({ answer }) => {
    if (answer.kind !== 'saved' || !answer.reply) return [];
    const other = saveOf(core, core.registry.find(core.keying.keyOf(answer.reply.row)));
    // One that has its answer may be waiting itself, and two must never wait for each other.
    return other && !other.isAnswered ? [other] : [];
  });
}

/** All in one commit, in which one entity's fault does not undo the others. */
function applyAnswers<T extends object>(
  run: SaveRun<T>,
  saves: readonly EntitySave<T>[],
  mayRetry: boolean,
): Outcome<T>[] {
  const { core } = run;
  if (core.isDisposed) {
    core.inFlight.clear();
    return saves.map(outcomeAsAnswered);
  }
  try {
    let outcomes: Outcome<T>[] = [];
    core.transact((tx) => {
      outcomes = saves.map((save) => applyAnswer(tx, run, save, mayRetry));
    });
    return outcomes;
  } catch (error) {
    // Subscribers have looped, or an index has refused the commit.
    core.transactQuietly((tx) => saves.forEach((save) => markUnsure(tx, save, error)));
    return saves.map(({ edit }) => ({ edit, failure: { error } }));
  }
}

function applyAnswer<T extends object>(
  tx: Transaction<T>,
  { order, options }: SaveRun<T>,
  save: EntitySave<T>,
  mayRetry: boolean,
): Outcome<T> {
  const { answer, edit } = save;
  if (!save.leaveFlight()) return outcomeAsAnswered(save);
  try {
    return tx.savepoint(() => {
      if (answer.kind !== 'saved') {
        const wantsRollback = options.onError === 'revert';
        return applyFailure(tx, order, save, answer, { wantsRollback, mayRetry });
      }
      const saved = applySuccess(tx, order, save, answer.reply);
      return { edit, saved, ignored: answer.reply?.ignored };
    });
  } catch (error) {
    markUnsure(tx, save, error);
    return { edit, failure: { error } };
  }
}

/** The answer could not be taken in, so the store knows no more than if it had been lost. */
function markUnsure<T extends object>(
  tx: Transaction<T>,
  { handle }: EntitySave<T>,
  error: unknown,
): void {
  if (tx.saves.get(handle)?.status === 'saving') tx.changeSave(handle, { status: 'unsure', error });
}

function outcomeAsAnswered<T extends object>({ answer, edit, sent }: EntitySave<T>): Outcome<T> {
  if (answer.kind === 'saved') return { edit, saved: answer.reply?.row ?? sent };
  return { edit, failure: { error: answer.error } };
}
