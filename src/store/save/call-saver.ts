import { isObservable, lastValueFrom } from 'rxjs';
import { noChanges, noteChange } from '../../collections/change-set';
import { fail, SamekeyError, show } from '../../errors';
import { isObject } from '../../identity/kind';
import type { Edit } from '../merge/conflict';
import type { Reader } from '../state/reader';
import { type Answer, answerToError, answerToReply } from './answer';
import type { BatchSaver, EntitySaver, Reply, SavedRows, SaveFailure, Saver } from './saver';

type Operation = SaveFailure<unknown>['operation'];

export function operationOf({ original, current }: Edit<unknown>): Operation {
  if (!original) return 'create';
  return current ? 'update' : 'remove';
}

/** Calls the saver before it returns, and gives an answer for each edit. It never rejects. */
export async function callSaver<T extends object>(
  store: Reader<T>,
  saver: Saver<T>,
  edits: readonly Edit<T>[],
): Promise<Answer<T>[]> {
  if (typeof saver !== 'function' && !saver[operationOf(edits[0])]) {
    const message = `The saver has no ${operationOf(edits[0])}. Add it, or use "only".`;
    return [{ kind: 'unusable', error: new SamekeyError('INVALID_ARGUMENT', message) }];
  }
  try {
    const replies =
      typeof saver === 'function'
        ? await callBatchSaver(saver, edits)
        : [await lastValueOf(callEntitySaver(saver, edits[0]))];
    return edits.map((edit, i) => answerToReply(store, edit, replies[i]));
  } catch (error) {
    return edits.map(() => answerToError(error));
  }
}

function callEntitySaver<T>(saver: EntitySaver<T>, { original, current }: Edit<T>): unknown {
  if (!original) return saver.create?.(current as T);
  return current ? saver.update?.(current, original) : saver.remove?.(original);
}

/** Returns the reply to each edit. */
async function callBatchSaver<T>(
  saver: BatchSaver<T>,
  edits: readonly Edit<T>[],
): Promise<unknown[]> {
  const changes = noChanges<T>();
  for (const { original, current } of edits) noteChange(changes, original, current);
  const addedCount = changes.added.length;
  const modifiedCount = changes.modified.length;
  const reply = await lastValueOf(saver(changes));

  const { added, modified } = (reply || {}) as SavedRows<T>;
  const isShaped = !reply || (isObject(reply) && !Array.isArray(reply));
  if (!isShaped || !isAbsentOrOf(addedCount, added) || !isAbsentOrOf(modifiedCount, modified)) {
    fail(
      'INVALID_REPLY',
      `The saver returned ${show(reply)}. Return nothing, or { added, modified } with one row for each one sent.`,
    );
  }
  const rows = { create: added?.values(), update: modified?.values(), remove: undefined };
  return edits.map((edit): unknown => rows[operationOf(edit)]?.next().value);
}

function isAbsentOrOf(length: number, list: unknown): boolean {
  return list == null || (Array.isArray(list) && list.length === length);
}

function lastValueOf<V>(reply: Reply<V>): Promise<V | undefined> {
  return isObservable(reply)
    ? lastValueFrom(reply, { defaultValue: undefined })
    : Promise.resolve(reply);
}
