// What the edits of a store look like from outside.
import type { ChangeSet } from '../../collections/change-set';
import { DenseList } from '../../collections/dense-list';
import { type Conflict, conflictOf, type Edit, sameConflict } from '../merge/conflict';
import { fieldNames } from '../merge/fields';
import { copyPaths } from '../merge/paths';
import type { Rules } from '../merge/rules';
import type { Core } from '../state/core';
import { HandleMap, type Version } from '../state/handle-map';
import { memo } from '../state/observe';

/** Reads every unsaved edit. The result is the same object until it changes. */
export function pendingOf<T extends object>(core: Core<T>): () => ChangeSet<T> {
  const readAdded = listOfEdits(core, ({ original, current }) => (original ? undefined : current));
  const readRemoved = listOfEdits(core, ({ original, current }) =>
    current ? undefined : original,
  );
  const readModified = listOfEdits(
    core,
    ({ original, current }) => original && current && { before: original, after: current },
    (a, b) => a.before === b.before && a.after === b.after,
  );
  return memo(
    () => core.state().edits,
    (_, last?: ChangeSet<T>) => {
      const [added, modified, removed] = [readAdded(), readModified(), readRemoved()];
      const isSame =
        last?.added === added && last.modified === modified && last.removed === removed;
      return isSame ? last : core.seal({ added, modified, removed });
    },
  );
}

/** Reads the open conflicts. The result is the same array until it changes. */
export function conflictsOf<T extends object>(core: Core<T>): () => readonly Conflict<T>[] {
  return listOfEdits(core, (edit) => edit.conflict && conflictOf(core.rules, edit), sameConflict);
}

/**
 * Reads what `pick` makes of the edits, in the store's order. It is kept up from the difference
 * between versions, so a read costs what has changed and at most one copy of the array.
 */
function listOfEdits<T extends object, V>(
  core: Core<T>,
  pick: (edit: Edit<T>) => V | undefined,
  same: (a: V, b: V) => boolean = Object.is,
): () => readonly V[] {
  const picked = new HandleMap<V>();
  const list = new DenseList<V>((visit) => picked.forEach(visit));
  let seen: Version<Edit<T>> = new HandleMap();
  const catchUp = (): Version<V> => {
    const { edits } = core.state();
    seen.diff(edits, (handle, _, edit) => {
      const held = picked.get(handle);
      const value = edit && pick(edit);
      if (held && value ? same(held, value) : held === value) return;
      picked.set(handle, value);
      list.note(handle, value);
    });
    seen = edits;
    return picked.version();
  };
  return memo(catchUp, () => core.seal(list.toArray()));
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
