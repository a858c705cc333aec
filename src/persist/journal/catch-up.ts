// An entry may have been written before its tab heard of a save by another tab. Laid on the newest row
// as it is, that save would look like a colleague's change: it would undo a revert, or be in conflict
// with a later edit. So each entry first catches up with the saves that it has missed.
import { hasFields } from '../../identity/kind';
import {
  type Attempt,
  baseOf,
  type Edit,
  isCreate,
  originalAfterEchoes,
  type StorePort,
  withVersionOf,
} from '../../store/port';
import type { Entry, Saved, Trail } from './entry';
import { fieldsChangedBy, withFields } from './trail';

/** What all the siblings together know of saves. */
export type Saves<T> = Pick<Trail<T>, 'savedWhole' | 'savedFields' | 'savedRow'>;

/** The two sides from which an edit is merged with the newest row. */
interface Sides<T> {
  readonly base: T | undefined;
  readonly current: T | undefined;
}

/** The entry's edit as it would be had its tab heard of those saves. The same object if it has. */
export function caughtUp<T extends object>(
  port: StorePort<T>,
  entry: Entry<T>,
  saves: Saves<T>,
): Edit<T> {
  const start = { base: baseOf(entry.edit), current: entry.edit.current };
  const { base, current } = afterFields(entry, afterWhole(port, entry, start, saves), saves);
  if (base === start.base && current === start.current) return entry.edit;
  if (base && !current && saves.savedRow) {
    return { original: withVersionOf(port.rules, saves.savedRow, base), current };
  }
  return {
    original: base,
    current: current && base ? port.keying.withIdentityOf(current, base) : current,
  };
}

function isMissed(saved: Saved, known: Saved | undefined): boolean {
  return saved.at > (known?.at ?? -1);
}

function afterWhole<T extends object>(
  { keying }: StorePort<T>,
  { trail, edit }: Entry<T>,
  sides: Sides<T>,
  { savedWhole, savedRow }: Saves<T>,
): Sides<T> {
  if (!savedWhole || !isMissed(savedWhole, trail.savedWhole)) return sides;
  const hasActedSince = trail.actedAt > savedWhole.carried;
  const wanted = trail.wanted && (sides.current ?? trail.wanted);
  if (!savedWhole.exists || !savedRow) {
    return { base: undefined, current: hasActedSince ? wanted : undefined };
  }
  if (!hasFields(savedRow)) return { base: savedRow, current: hasActedSince ? wanted : savedRow };

  // The tab may have had the created row by another road, and a newer one at that.
  const hasRow = edit.original && keying.same(edit.original, savedRow);
  const base = hasRow ? sides.base : savedRow;
  return { base, current: hasActedSince ? wanted : (wanted ?? base) };
}

function afterFields<T extends object>(
  { trail }: Entry<T>,
  sides: Sides<T>,
  { savedFields, savedRow }: Saves<T>,
): Sides<T> {
  let { base, current } = sides;
  if (!base || !savedRow) return sides;
  for (const [field, saved] of savedFields) {
    const act = trail.acts.get(field);
    const isStillWanted = act && act.at > saved.carried;
    // An act on a row that was newer than the save has taken the save into account.
    if (!isMissed(saved, trail.savedFields.get(field)) || (isStillWanted && act.seen > saved.at)) {
      continue;
    }
    base = withFields(base, savedRow, [field]);
    current &&= withFields(current, (isStillWanted && trail.wanted) || savedRow, [field]);
  }
  return { base, current };
}

/**
 * The unanswered attempts that the newest row shows, as if they had been answered. No entry counts
 * as having heard of these, which does no harm to one that has.
 */
export function echoedSaves<T extends object>(
  port: StorePort<T>,
  attempts: readonly Attempt<T>[],
  { carried }: Trail<T>,
  row: T | undefined,
): Saves<T>[] {
  const { rules } = port;
  return attempts.flatMap((attempt): Saves<T>[] => {
    const acts = carried.get(attempt.key);
    const whole = { at: Infinity, carried: acts?.actedAt ?? 0, exists: row !== undefined };
    if (!attempt.sent) {
      return row ? [] : [{ savedWhole: whole, savedFields: new Map(), savedRow: undefined }];
    }
    if (!row) return [];

    const isEchoed = (field: string): boolean => rules.echoesAt(attempt.sent, row, [field]);
    const fields = fieldsChangedBy(attempt).filter(isEchoed);
    const savedFields = new Map(
      fields.map((field) => [field, { at: Infinity, carried: acts?.fields.get(field) ?? 0 }]),
    );
    if (!isCreate(attempt)) return [{ savedFields, savedRow: row }];
    const pending = { original: undefined, current: attempt.sent };
    const isCreated =
      originalAfterEchoes(rules, pending, { attempts: [attempt] }, row) !== undefined;
    return isCreated ? [{ savedWhole: whole, savedFields, savedRow: row }] : [];
  });
}
