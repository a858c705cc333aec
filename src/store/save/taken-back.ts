// What the user takes back after sending it equals the original, so it looks as if there were nothing
// to save. But after an unsure save the server may hold the other value. These assume that it does.
// If it does not, the next row from the server makes the entity clean again.
import type { Edit } from '../merge/conflict';
import { copyPaths } from '../merge/paths';
import type { Rules } from '../merge/rules';
import { changedBy } from '../receive/echoes';
import type { Attempt } from '../state/save-record';

/** The edit, dirty in the fields that were sent and then taken back. */
export function withFieldsTakenBack<T extends object>(
  rules: Rules<T>,
  edit: Edit<T>,
  attempts: readonly Attempt<T>[],
): Edit<T> {
  const { current } = edit;
  let { original } = edit;
  if (!current || !original) return edit;
  for (const attempt of attempts.filter((each) => each.original)) {
    const takenBack = changedBy(attempt).filter((path) =>
      rules.agreeAt(edit.original, current, path),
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
  attempts: readonly Attempt<T>[],
): Edit<T> {
  const { original, current } = edit;
  const last = attempts.at(-1);
  if (!last || last.sent || !original || !current) {
    return withFieldsTakenBack(rules, edit, attempts);
  }
  const conflict = { base: original, paths: rules.differences(original, current) };
  return { original: undefined, current, conflict };
}
