import type { Edit, OpenConflict } from './conflict';
import { isEchoOf } from './echo';
import { copyPaths, type Path } from './paths';
import type { MergeOptions, Rules } from './rules';

/** Lays the server's new row, or its removal, under an edit. The result may be in conflict. */
export function rebase<T extends object>(
  rules: Rules<T>,
  edit: Edit<T>,
  remote: T | undefined,
  replyTo?: MergeOptions<T>['replyTo'],
): Edit<T> {
  const base = baseOf(edit);
  const local = edit.current;
  if (!local || !remote) return rebaseRemoval(rules, base, local, remote);

  const { value, disputes } = rules.merge(base, local, remote, { replyTo });
  const current = rules.share(local, value);
  // A dispute over a field that the store's `equals` ignores is none.
  const paths = disputes.filter((path) => !rules.same(current, copyPaths(current, remote, [path])));
  if (!paths.length) return { original: remote, current };

  const conflict = openConflict(rules, { base, local, remote }, paths, replyTo);
  const didBothAdd = edit.conflict && !edit.conflict.base;
  return {
    original: remote,
    current,
    conflict: didBothAdd ? { ...conflict, base: undefined } : conflict,
  };
}

/** The conflict over these paths of a merge. */
export function openConflict<T extends object>(
  rules: Rules<T>,
  { base, local, remote }: { base: T | undefined; local: T; remote: T },
  paths: readonly Path[],
  replyTo?: MergeOptions<T>['replyTo'],
): OpenConflict<T> {
  if (!paths.some((path) => rules.isList(path))) return { base, paths };
  // These two merges differ only in what is in dispute. That difference is laid over the remote row.
  const withRemote = rules.merge(base, local, remote, { replyTo, winner: 'remote' }).value;
  const withBase = rules.merge(base, local, remote, { replyTo, winner: 'base' }).value;
  return { base, paths, listBase: rules.merge(withRemote, withBase, remote).value };
}

/** Where a conflict is open the two sides still start from its base, not from the last row. */
export function baseOf<T>({ original, current, conflict }: Edit<T>): T | undefined {
  if (!conflict) return original;
  // Both added the entity, and then the user removed it: what they removed is the server's.
  if (!current) return conflict.base ?? original;
  if (!original) return conflict.base;
  return copyPaths(original, conflict.listBase ?? conflict.base, conflict.paths);
}

/** At least one side has removed the entity. */
function rebaseRemoval<T extends object>(
  rules: Rules<T>,
  base: T | undefined,
  local: T | undefined,
  remote: T | undefined,
): Edit<T> {
  const survivor = local ?? remote;
  if (!survivor || rules.same(base, local)) return { original: remote, current: remote };
  if (rules.same(base, remote) || isEchoOf(base, remote)) {
    return { original: remote, current: local };
  }
  const conflict = { base, paths: rules.differences(base ?? {}, survivor) };
  return { original: remote, current: local, conflict };
}
