import { type Modification, noChanges, noteChange } from '../../collections/change-set';
import { reasonOf } from '../../errors';
import type { Keying } from '../state/keying';
import { operationOf } from './call-saver';
import type { Outcome } from './entity-save';
import { SaveError } from './errors';
import type { IgnoredFields, SaveFailure, SaveResult } from './saver';

/** The result of a save. Throws a `SaveError` if any of its edits failed. */
export function report<T extends object>(
  keying: Keying<T>,
  outcomes: readonly Outcome<T>[],
): SaveResult<T> {
  const changes = noChanges<T>();
  const swaps: Modification<T>[] = [];
  const failures: SaveFailure<T>[] = [];
  const ignored: IgnoredFields<T>[] = [];
  for (const { edit, saved, failure, ignored: fields } of outcomes) {
    const entity = (edit.current ?? edit.original) as T;
    if (failure) {
      failures.push({ operation: operationOf(edit), entity, error: failure.error });
      continue;
    }
    if (fields?.length) ignored.push({ entity, fields });
    noteChange(changes, edit.original, saved);
    if (saved && !keying.same(entity, saved)) swaps.push({ before: entity, after: saved });
  }

  const result = { saved: changes, swaps, ...(ignored.length > 0 && { ignored }) };
  if (!failures.length) return result;
  const [{ entity, error }] = failures;
  throw new SaveError(
    `${failures.length} of ${outcomes.length} edits were not saved. ${keying.describe(entity)}: ${reasonOf(error)}`,
    { ...result, failures },
  );
}
