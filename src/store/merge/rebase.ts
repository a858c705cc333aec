import type { Edit } from './conflict';
import { copyPaths, type Path } from './paths';
import type { Rules } from './rules';

/** Lays the server's new row, or its removal, under an edit. The result may be in conflict. */
export function rebase<T extends object>(
  rules: Rules<T>,
  edit: Edit<T>,
  remote: T | undefined,
): Edit<T> {
  const base = baseOf(edit);
  const { current, paths } =
    edit.current && remote
      ? mergeFields(rules, base, edit.current, remote)
      : mergeRemoval(rules, base, edit.current, remote);
  if (!paths) return { original: remote, current };

  const didBothAdd = !(edit.conflict ? edit.conflict.base : edit.original);
  return { original: remote, current, conflict: { base: didBothAdd ? undefined : base, paths } };
}

/** Where a conflict is open the two sides still start from its base, not from the last row. */
function baseOf<T>({ original, current, conflict }: Edit<T>): T | undefined {
  if (!conflict) return original;
  return original && current ? copyPaths(original, conflict.base, conflict.paths) : conflict.base;
}

interface Outcome<T> {
  readonly current: T | undefined;
  /** Present if there is a conflict. */
  readonly paths?: Path[];
}

function mergeFields<T extends object>(
  rules: Rules<T>,
  base: T | undefined,
  local: T,
  remote: T,
): Outcome<T> {
  const { value, disputes } = rules.merge(base, local, remote);
  const current = rules.share(local, value);
  // A dispute over a field that the store's `equals` ignores is none.
  const paths = disputes.filter((path) => !rules.same(current, copyPaths(current, remote, [path])));
  return paths.length ? { current, paths } : { current };
}

/** At least one side has removed the entity. */
function mergeRemoval<T extends object>(
  rules: Rules<T>,
  base: T | undefined,
  local: T | undefined,
  remote: T | undefined,
): Outcome<T> {
  const survivor = local ?? remote;
  if (!survivor || rules.same(base, local)) return { current: remote };
  if (rules.same(base, remote)) return { current: local };
  return { current: local, paths: rules.differences(base ?? {}, survivor) };
}
