// What the user takes back after sending it equals the original, so it looks as if there were nothing
// to save. But after an unsure save the server may hold the other value. These assume that it does.
// If it does not, the next row from the server makes the entity clean again.
import type { Edit } from '../merge/conflict';
import { copyPaths } from '../merge/paths';
import type { Rules } from '../merge/rules';
import { changedBy, isWanted } from '../receive/echoes';
import type { Unanswered } from '../state/save-record';

/** The edit, dirty in the fields that were sent and then taken back. */
export function withFieldsTakenBack<T extends object>(
  rules: Rules<T>,
  edit: Edit<T>,
  unanswered: Unanswered<T>,
): Edit<T> {
  const { current } = edit;
  let { original } = edit;
  if (!current || !original) return edit;
  for (const attempt of unanswered.attempts.filter((each) => each.original)) {
    const takenBack = changedBy(attempt).filter(
      (path) =>
        isWanted(rules, unanswered, current, path) && rules.agreeAt(edit.original, current, path),
    );
    original = copyPaths(original, attempt.sent, takenBack);
  }
  return original === edit.original ? edit : { ...edit, original };
}

/**
 * The same, for a save that has just turned out unsure. A removal that was taken back becomes a
 * conflict and not a pending create, as creating a row that is still there would double it.
 */
export function withAllTakenBack<T extends object>(
  rules: Rules<T>,
  edit: Edit<T>,
  unanswered: Unanswered<T>,
): Edit<T> {
  const { original, current } = edit;
  const last = unanswered.attempts.at(-1);
  if (!last || last.sent || !original || !current || !unanswered.wantedSinceSent) {
    return withFieldsTakenBack(rules, edit, unanswered);
  }
  const conflict = { base: original, paths: rules.differences(original, current) };
  return { original: undefined, current, conflict };
}
