// An entry may have been written before its tab heard of a save by another tab. Laid on the newest row
// as it is, that save would look like a colleague's change: it would undo a revert, or be in conflict
// with a later edit. So each entry first catches up with the saves that it has missed.
//
// | missed save          | the base becomes | current, if the save carried | current, if the user has |
// |                      |                  | the entry's last act         | acted since              |
// | -------------------- | ---------------- | ---------------------------- | ------------------------ |
// | a removal            | nothing          | nothing                      | stays                    |
// | a create             | the created row  | goes field by field          | goes field by field      |
// | an update of a field | the saved value  | the saved value              | what that act asked for  |
//
// An entity with no public fields counts as one field. A list that was edited with no sight of what
// has been saved is merged with that, so as not to take it back.
import { hasFields } from '../../identity/kind';
import { baseOf, type Edit, type Rules, type StorePort, withVersionOf } from '../../store/port';
import { type Act, isRemovedByUser, type Saved, type Trail } from './entry';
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
  const start = { original: edit.original, base: baseOf(edit), current: edit.current };
  const afterWhole = afterWholeSave(port, start, trail, saves);
  const { base, current } = afterFields(port.rules, afterWhole, trail, saves);
  if (base === start.base && current === start.current) return edit;
  if (!base) return { original: undefined, current };
  if (current) return { original: base, current: port.keying.withIdentityOf(current, base) };
  // A removal has to name the version that the save has made, or a server may refuse it as stale.
  const original = saves.savedRow ? withVersionOf(port.rules, saves.savedRow, base) : base;
  return { original, current: undefined };
}

function isMissed(saved: Saved, known: Saved | undefined): boolean {
  return !known || saved.at > known.at;
}

/** Catches up with the last save that was of the whole entity. */
function afterWholeSave<T extends object>(
  port: StorePort<T>,
  { original, base, current }: Sides<T> & Edit<T>,
  trail: Trail<T>,
  { savedWhole, savedRow }: TakenSaves<T>,
): Sides<T> {
  if (!savedWhole || !isMissed(savedWhole, trail.savedWhole)) return { base, current };
  const hasActedSince = trail.actedAt > savedWhole.carriedUpTo;
  // If the server has removed the entity, only the trail still has the user's value.
  const usersValue = isRemovedByUser(trail) ? undefined : (current ?? trail.wanted);

  // A removal.
  if (!savedWhole.exists) {
    return { base: undefined, current: hasActedSince ? usersValue : undefined };
  }
  // A create or an update, of an entity with no public fields.
  if (!hasFields(savedRow)) {
    return { base: savedRow, current: hasActedSince ? usersValue : savedRow };
  }

  // A create, whose fields are left to `afterFields`. The tab may have had the created row by another
  // road, and a newer one at that.
  const hasCreatedRow = original && port.keying.same(original, savedRow);
  const created = hasCreatedRow ? base : savedRow;
  const isRemovalOverruled = isRemovedByUser(trail) && !hasActedSince;
  return { base: created, current: isRemovalOverruled ? created : usersValue };
}

/** Catches up with the saves of single fields. */
function afterFields<T extends object>(
  rules: Rules<T>,
  sides: Sides<T>,
  trail: Trail<T>,
  { savedFields, savedRow }: TakenSaves<T>,
): Sides<T> {
  let { base, current } = sides;
  if (!base || !savedRow) return sides;
  for (const [field, saved] of savedFields) {
    if (!hasMissedField(trail, field, saved)) continue;
    const source = valueAfterSave(rules, trail, { field, saved, base, savedRow });
    base = withFields(base, savedRow, [field]);
    if (current) current = withFields(current, source, [field]);
  }
  return { base, current };
}

function hasMissedField(trail: Trail<unknown>, field: string, saved: Saved): boolean {
  // An act on a row that was newer than the save has taken the save into account.
  const act = actSince(trail, field, saved);
  const hasSeenLaterRow = act !== undefined && act.seen > saved.at;
  return isMissed(saved, trail.savedFields.get(field)) && !hasSeenLaterRow;
}

/** The entity from which the field takes its current value. */
function valueAfterSave<T extends object>(
  rules: Rules<T>,
  trail: Trail<T>,
  { field, saved, base, savedRow }: { field: string; saved: Saved; base: T; savedRow: T },
): T {
  const act = actSince(trail, field, saved);
  if (!act || !trail.wanted) return savedRow;
  const isUnseenList = rules.isList([field]) && !act.replaced.includes(saved.carriedUpTo);
  return isUnseenList ? rules.merge(base, trail.wanted, savedRow).value : trail.wanted;
}

/** The act on the field, if it is later than those that the save carried. */
function actSince({ acts }: Trail<unknown>, field: string, saved: Saved): Act | undefined {
  const act = acts.get(field);
  return act && act.at > saved.carriedUpTo ? act : undefined;
}
