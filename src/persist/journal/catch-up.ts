// An entry may have been written before its tab heard of a save by another tab. Laid on the newest row
// as it is, that save would look like a colleague's change: it would undo a revert, or be in conflict
// with a later edit. So each entry first catches up with the saves that it has missed.
//
// | missed save                         | base becomes    | current, unless the user has acted since  |
// | ----------------------------------- | --------------- | ----------------------------------------- |
// | a removal                           | nothing         | becomes nothing                           |
// | of an entity with no public fields  | the saved value | becomes the saved value                   |
// | a create                            | the created row | goes field by field (`catch-up-field.ts`) |
// | an update                           | field by field  | goes field by field                       |
import { hasFields } from '../../identity/kind';
import { baseOf, type Edit, type StorePort, withVersionOf } from '../../store/port';
import { hasMissedField, valueAfterSave } from './catch-up-field';
import { isMissed, type Trail, wantsNoValue } from './entry';
import { withFields } from './fields';

/** What all the siblings together know of saves. */
export type TakenSaves<T> = Pick<Trail<T>, 'savedWhole' | 'savedFields' | 'savedRow'>;

/** The two sides from which an edit is merged with the newest row. */
interface Sides<T> {
  readonly base: T | undefined;
  readonly current: T | undefined;
}

/** An entry's edit as it would be had its tab heard of those saves. The same object if it has. */
export function caughtUp<T extends object>(
  port: StorePort<T>,
  edit: Edit<T>,
  trail: Trail<T>,
  saves: TakenSaves<T>,
): Edit<T> {
  const own = { original: edit.original, base: baseOf(edit), current: edit.current };
  const { savedFields, savedRow } = saves;
  let { base, current } = afterWholeSave(port, own, trail, saves);
  for (const [field, saved] of savedFields) {
    if (!base || !savedRow || !hasMissedField(trail, field, saved)) continue;
    base = withFields(base, savedRow, [field]);
    if (!current) continue;
    const value = valueAfterSave(
      port.rules,
      trail,
      { base: own.base, current },
      { field, saved, savedRow },
    );
    current = withFields(current, value, [field]);
  }
  const hasMissedNothing = base === own.base && current === own.current;
  return hasMissedNothing ? edit : editFromSides(port, { base, current }, savedRow);
}

/** Catches up with the last save that was of the whole entity. */
function afterWholeSave<T extends object>(
  port: StorePort<T>,
  { original, base, current }: Sides<T> & Edit<T>,
  trail: Trail<T>,
  { savedWhole, savedRow }: TakenSaves<T>,
): Sides<T> {
  if (!savedWhole || !isMissed(savedWhole, trail.savedWhole)) return { base, current };
  const hasActedSince = trail.actedAt > savedWhole.lastCarriedAt;
  // If the server has removed the entity, only the trail still has the user's value.
  const usersValue = wantsNoValue(trail) ? undefined : (current ?? trail.wanted);

  // A removal.
  if (!savedWhole.exists) {
    return { base: undefined, current: hasActedSince ? usersValue : undefined };
  }
  // A create or an update, of an entity with no public fields.
  if (!hasFields(savedRow)) {
    return { base: savedRow, current: hasActedSince ? usersValue : savedRow };
  }

  // A create, whose fields are caught up with next. The tab may have had the created row by another
  // road, and a newer one at that.
  const hasCreatedRow = original && port.keying.same(original, savedRow);
  const created = hasCreatedRow ? base : savedRow;
  const isRemovalOverruled = wantsNoValue(trail) && !hasActedSince;
  return { base: created, current: isRemovalOverruled ? created : usersValue };
}

function editFromSides<T extends object>(
  { rules, keying }: StorePort<T>,
  { base, current }: Sides<T>,
  savedRow: T | undefined,
): Edit<T> {
  if (!base) return { original: undefined, current };
  if (current) return { original: base, current: keying.withIdentityOf(current, base) };
  // A removal has to name the version that the save has made, or a server may refuse it as stale.
  return { original: savedRow ? withVersionOf(rules, savedRow, base) : base, current: undefined };
}
