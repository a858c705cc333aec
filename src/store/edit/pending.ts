// What the edits of a store look like from outside.
import {
  type ChangeSet,
  noChanges,
  noteChange,
  sameChanges,
  sameItems,
} from '../../collections/change-set';
import { type Conflict, conflictOf, type Edit, sameConflict } from '../merge/conflict';
import { fieldNames } from '../merge/fields';
import { copyPaths } from '../merge/paths';
import type { Rules } from '../merge/rules';
import type { Core } from '../state/core';
import { HandleMap, type Version } from '../state/handle-map';
import { memo } from '../state/observe';

/** Reads every unsaved edit. The result is the same object until it changes. */
export function pendingOf<T extends object>(core: Core<T>): () => ChangeSet<T> {
  return memo(
    () => core.state().edits,
    (edits, last?: ChangeSet<T>) => {
      const changes = noChanges<T>();
      edits.forEach(({ original, current }) => noteChange(changes, original, current));
      return last && sameChanges(last, changes) ? last : core.sealChanges(changes);
    },
  );
}

/** Reads the open conflicts. The result is the same array until it changes. */
export function conflictsOf<T extends object>(core: Core<T>): () => readonly Conflict<T>[] {
  // Kept up from the difference between versions, so that a read costs what has changed.
  const inConflict = new HandleMap<Edit<T>>();
  let seen: Version<Edit<T>> = new HandleMap();
  const catchUp = (): Version<Edit<T>> => {
    const { edits } = core.state();
    seen.diff(edits, (handle, _, edit) => inConflict.set(handle, edit?.conflict && edit));
    seen = edits;
    return inConflict.version();
  };
  return memo(catchUp, (edits, last?: Conflict<T>[]) => {
    const open = edits.toArray().flatMap((edit) => conflictOf(core.rules, edit) ?? []);
    return last && sameItems(last, open, sameConflict) ? last : core.seal(open);
  });
}

/** The top-level fields that differ. All of them, for an entity that was added or removed. */
export function dirtyFields<T extends object>(
  rules: Rules<T>,
  edit: Edit<T> | undefined,
): string[] {
  const { original, current } = edit ?? {};
  if (!original || !current) return Object.keys(current ?? original ?? {});
  const differing = fieldNames(current, original).filter(
    (field) => !rules.agreeAt(current, original, [field]),
  );
  if (!rules.hasOwnEquals) return differing;
  // A field that the store's `equals` ignores does not count, unless no other is left.
  const counted = differing.filter(
    (field) => !rules.same(original, copyPaths(original, current, [[field]])),
  );
  return counted.length ? counted : differing;
}
