import { isObservable, lastValueFrom } from 'rxjs';
import { noChanges, noteChange } from '../../collections/change-set';
import { fail, show } from '../../errors';
import { isObject } from '../../identity/kind';
import type { Edit } from '../merge/conflict';
import type { Reader } from '../state/reader';
import { type Answer, answerToError, answerToReply, errorIn, isError } from './answer';
import type { SaveRun } from './run';
import { type SaveContext, setSaveContext } from './save-context';
import type { BatchSaver, EntitySaver, SaveFailure } from './saver';

type Operation = SaveFailure<unknown>['operation'];

export function operationOf({ original, current }: Edit<unknown>): Operation {
  if (!original) return 'create';
  return current ? 'update' : 'remove';
}

/** Calls the saver before it returns, and gives an answer for each edit. It never rejects. */
export async function callSaver<T extends object>(
  { core, saver, options, signal }: SaveRun<T>,
  edits: readonly Edit<T>[],
  key: string,
): Promise<Answer<T>[]> {
  let hasPartial = false;
  for (const { original, current } of edits) {
    const partial = !!original && !core.registry.factsOf(core.handleOf(original)).isWhole;
    const context = { signal, key, partial };
    setSaveContext(original, context);
    setSaveContext(current, context, (field) => core.keying.isIdentityField(current as T, field));
    hasPartial ||= partial;
  }
  try {
    const replies =
      typeof saver === 'function'
        ? await callBatchSaver(core, saver, edits, { signal, key, partial: hasPartial })
        : [await lastValueOf(callEntitySaver(saver, edits[0]))];
    return edits.map((edit, i) => answerToReply(core, edit, replies[i], options.reply));
  } catch (error) {
    return edits.map((edit) => answerToError(core, edit, error));
  }
}

function callEntitySaver<T>(saver: EntitySaver<T>, { original, current }: Edit<T>): unknown {
  if (!original) return saver.create?.(current as T);
  return current ? saver.update?.(current, original) : saver.remove?.(original);
}

/** Returns the reply to each edit. */
async function callBatchSaver<T extends object>(
  store: Reader<T>,
  saver: BatchSaver<T>,
  edits: readonly Edit<T>[],
  context: SaveContext,
): Promise<unknown[]> {
  const changes = noChanges<T>();
  for (const { original, current } of edits) noteChange(changes, original, current);
  setSaveContext(changes, context);
  // Counted first, as the saver may take the lists apart.
  const counts = [changes.added.length, changes.modified.length, changes.removed.length];
  const reply = await lastValueOf(saver(changes));
  const error = errorIn(store, reply);
  if (error) throw error;

  const { added, modified, removed } = (reply || {}) as Record<string, unknown>;
  // Servers say all sorts of things under this name, so it is read only for its errors.
  const removals = Array.isArray(removed) && removed.some(isError) ? removed : undefined;
  const lists = [added, modified, removals];
  const isShaped = !reply || (isObject(reply) && !Array.isArray(reply));
  if (!isShaped || !lists.every((list, i) => isAbsentOrOf(counts[i], list))) {
    fail(
      'INVALID_REPLY',
      `The saver returned ${show(reply)}. Return nothing, or { added, modified } with one row for each one sent.`,
    );
  }
  const [create, update, remove] = lists.map((list) => (list as unknown[] | undefined)?.values());
  return edits.map(
    (edit): unknown => ({ create, update, remove })[operationOf(edit)]?.next().value,
  );
}

function isAbsentOrOf(length: number, list: unknown): boolean {
  return list == null || (Array.isArray(list) && list.length === length);
}

/** An async function may return an observable, which does nothing until it is subscribed to. */
async function lastValueOf(reply: unknown): Promise<unknown> {
  const settled = isObservable(reply) ? reply : await reply;
  return isObservable(settled) ? lastValueFrom(settled, { defaultValue: undefined }) : settled;
}
