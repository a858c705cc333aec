// What a field of an entry becomes when the entry has missed a save of that field.
//
// | the entry's act on it is            | a simple value | a plain object         | a `listBy` array       |
// | ----------------------------------- | -------------- | ---------------------- | ---------------------- |
// | none, or the one that was saved     | as saved       | as saved               | as saved               |
// | earlier, and perhaps never seen     | as saved       | keeps its edited parts | merged, the save wins  |
// | later, and knew the one saved       | as wanted      | keeps its edited parts | as wanted              |
// | later, and did not                  | as wanted      | keeps its edited parts | merged, the act wins   |
//
// This need not be the last word. When the siblings are joined, each part of a plain object goes to its
// latest edit, and an earlier act that the sender had seen is overruled.
import { copyPaths, differences, type Rules } from '../../store/port';
import { isMissed, type Saved, type Trail } from './entry';

interface FieldSave<T> {
  readonly field: string;
  readonly saved: Saved;
  /** Holds what the server made of the field. */
  readonly savedRow: T;
}

export function hasMissedField(trail: Trail<unknown>, field: string, saved: Saved): boolean {
  // A later act on a row that was newer than the save has taken the save into account.
  const act = trail.acts.get(field);
  const hasSeenNewerRow = act && act.at > saved.lastCarriedAt && act.seen > saved.at;
  return isMissed(saved, trail.savedFields.get(field)) && !hasSeenNewerRow;
}

/** Returns an entity that holds the field's value. `base` and `current` are those of the entry's edit. */
export function valueAfterSave<T extends object>(
  rules: Rules<T>,
  { acts, wanted }: Trail<T>,
  { base, current }: { readonly base: T | undefined; readonly current: T },
  { field, saved, savedRow }: FieldSave<T>,
): T {
  const act = acts.get(field);
  const isList = rules.isList([field]);
  if (!act || !wanted || act.at === saved.lastCarriedAt) return savedRow;

  const isLater = act.at > saved.lastCarriedAt;
  if (act.parts) {
    const editedParts = act.parts.map(({ path }) => [field, ...path]);
    // A part may be dirty with no act on it, as after `hydrate`.
    const dirtyParts = base ? differences(base, current).filter(([top]) => top === field) : [];
    const withDirtyParts = copyPaths(savedRow, current, dirtyParts);
    return copyPaths(withDirtyParts, isLater ? wanted : current, editedParts);
  }
  if (!isLater) return isList ? rules.merge(base, savedRow, current).value : savedRow;
  const knewSavedAct = act.replaced.includes(saved.lastCarriedAt);
  return isList && !knewSavedAct ? rules.merge(base, wanted, savedRow).value : wanted;
}
