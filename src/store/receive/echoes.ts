// The server may have taken a save that was never answered. If so, its rows show that save. Merged
// against the old original, such a row would look like a colleague's change, and would overwrite a
// value that the user has taken back meanwhile. So the original is first moved to what was sent.
import { ABSENT } from '../merge/fields';
import { copyPaths, differences, type Path, valueAt } from '../merge/paths';
import type { Edit } from '../merge/conflict';
import type { Rules } from '../merge/rules';
import type { Handle } from '../state/handle-map';
import { type Attempt, isCreate, type Unanswered } from '../state/save-record';
import type { Tick } from '../state/ticks';
import type { Transaction } from '../state/transaction';

/**
 * The original that the edit would have if the server had answered those attempts that `row` shows
 * to have been taken.
 */
export function originalAfterEchoes<T extends object>(
  rules: Rules<T>,
  edit: Edit<T>,
  unanswered: Unanswered<T>,
  row: T | undefined,
): T | undefined {
  const { original, current } = edit;
  let result = original;
  for (const attempt of unanswered.attempts) {
    const { sent } = attempt;
    if (!sent) {
      if (!row && (!current || unanswered.wantedSinceSent)) result = undefined;
    } else if (row && !original) {
      // The user has withdrawn the create, so even a row that differs must not simply appear.
      if (isCreate(attempt) && (!current || isShownBy(rules, attempt, row))) result = sent;
    } else if (row && original) {
      const { taken, notTaken } = pathsShown(rules, edit, unanswered, attempt, row);
      // Where an earlier attempt has explained the row, a later one has nothing to add.
      const unexplained = taken.filter((path) => !rules.agreeAt(result, row, path));
      result = copyPaths(copyPaths(result as T, sent, unexplained), row, notTaken);
      if (!current && isShownBy(rules, attempt, row)) result = withVersionOf(rules, row, result);
    }
  }
  return result;
}

/** Where the original has to move, as the row shows an update to have been taken or not. */
function pathsShown<T extends object>(
  rules: Rules<T>,
  { original, current }: Edit<T>,
  unanswered: Unanswered<T>,
  attempt: Attempt<T>,
  row: T,
): { taken: Path[]; notTaken: Path[] } {
  const { sent } = attempt;
  const isTaken = (path: Path): boolean => {
    if (!current || !rules.agreeAt(original, current, path)) return rules.echoesAt(sent, row, path);
    // A value that the user took back is an edit too, and any other value is in dispute with it.
    return isWanted(rules, unanswered, current, path);
  };
  // The original may only be assumed to have what was sent. See `save/taken-back.ts`.
  const isWronglyAssumed = (path: Path): boolean =>
    rules.agreeAt(sent, original, path) &&
    rules.agreeAt(attempt.original, row, path) &&
    !rules.agreeAt(sent, current, path);
  const moved = changedBy(attempt).filter((path) => !rules.agreeAt(original, row, path));
  return { taken: moved.filter(isTaken), notTaken: moved.filter(isWronglyAssumed) };
}

/** Whether the entity has, at this path, a value that the user has given it since the attempts. */
export function isWanted<T extends object>(
  rules: Rules<T>,
  { wantedSinceSent }: Unanswered<T>,
  current: T,
  path: Path,
): boolean {
  return wantedSinceSent !== undefined && rules.agreeAt(wantedSinceSent, current, path);
}

/** Our own save has raised the version, and that is no colleague's change either. */
export function withVersionOf<T extends object>(rules: Rules<T>, row: T, original: T): T {
  const raised = differences(original, row).filter(
    ([field]) => field !== undefined && rules.isVersionField(row, field),
  );
  return copyPaths(original, row, raised);
}

/** Whether the row shows all that the attempt changed. */
function isShownBy<T extends object>(
  rules: Rules<T>,
  attempt: Attempt<T>,
  row: T | undefined,
): boolean {
  const { sent } = attempt;
  if (!sent || !row) return !sent && !row;
  const isFilledOrDropped = (path: Path): boolean =>
    isCreate(attempt) && (valueAt(sent, path) == null || valueAt(row, path) === ABSENT);
  return changedBy(attempt).every(
    (path) => rules.echoesAt(sent, row, path) || isFilledOrDropped(path),
  );
}

export function changedBy({ original, sent }: Attempt<unknown>): Path[] {
  return sent ? differences(original ?? {}, original ? sent : { ...sent }) : [];
}

/**
 * Prepares an entity with unanswered attempts for a row, and forgets those that the row settles.
 * `wholeAskedAt` is given for a whole row in answer to a request.
 */
export function takeEchoes<T extends object>(
  tx: Transaction<T>,
  handle: Handle,
  row: T | undefined,
  wholeAskedAt: Tick | undefined,
): void {
  const record = tx.saves.get(handle);
  const last = record?.attempts.at(-1);
  if (!record || !last) return;

  const edit = tx.sides(handle);
  const original = originalAfterEchoes(tx.rules, edit, record, row);
  if (original !== edit.original) {
    tx.log({ by: 'save', handle, before: original, after: original });
    tx.write(handle, { ...edit, original });
  }
  // The removal was the user's own, so bringing the entity back is a plain create.
  if (!row && !last.sent && edit.conflict) tx.write(handle, { original, current: edit.current });

  // Another tab's save in flight is settled only by its answer.
  if (record.status === 'saving') return;
  if (isShownBy(tx.rules, last, row)) {
    tx.changeSave(handle, { status: 'idle', error: undefined, attempts: [] });
    tx.noteTaken(handle, last, row);
  } else if (!isCreate(last) && (wholeAskedAt ?? 0) > (last.endedAt ?? 0)) {
    const status = record.status === 'unsure' ? 'failed' : record.status;
    tx.changeSave(handle, { status, attempts: [] });
  }
}
