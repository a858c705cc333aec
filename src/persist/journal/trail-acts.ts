// How an entity's trail grows with the user's acts.
//
// Of two tabs' acts on a field the later wins, so the time of an act says what it overrules there.
//
// | what happens                     | function           | time                    | overrules      |
// | -------------------------------- | ------------------ | ----------------------- | -------------- |
// | an edit, a revert or an undo     | `withAct`          | now                     | all before it  |
// | a side of a conflict is chosen   | `withChoice`       | just after the last act | only that act  |
// | a rollback, or a removal is kept | `withQuietAct`     | just after the last act | only that act  |
// | `persist` finds an edit          | `withFirstActs`    | now                     | all before it  |
// | a merge has left a field dirty   | `withMergeActs`    | `EARLIEST`              | nothing        |
// | a migration has renamed a field  | `withMigratedActs` | that of its old name    | all before it  |
import { hasFields } from '../../identity/kind';
import { dirtyFields, type Edit, type Rules, type Tick, TICK_STEP } from '../../store/port';
import type { Act, Trail } from './entry';
import { withFields } from './fields';
import { latestOfEachPath, partsEdited } from './parts';

/** Keeps an entry small. */
const MOST_REPLACED = 8;

const EARLIEST: Tick = TICK_STEP;

/** Later than `time`, and earlier than any tick after it. */
function justAfter(time: Tick): Tick {
  return time + TICK_STEP / 2;
}

/** `later`, once it has overruled `earlier` and all that that had overruled. */
export function replacing(later: Act, earlier: Act | undefined): Act {
  if (!earlier) return later;
  const times = new Set([...later.replaced, earlier.at, ...earlier.replaced]);
  times.delete(later.at);
  const replaced = [...times].sort((a, b) => b - a).slice(0, MOST_REPLACED);
  const parts = latestOfEachPath([...(later.parts ?? []), ...(earlier.parts ?? [])]);
  return { ...later, replaced, ...(parts.length > 0 && { parts }) };
}

/**
 * Whether the tab of `later` knew `earlier`, and all that went into it. An `earlier` that has dropped out
 * of `replaced` counts as unseen, which at worst merges what need not be.
 */
export function hasSeen(later: Act, earlier: Act): boolean {
  const known = [later.at, ...later.replaced];
  const knowsNoneBefore = later.replaced.length < MOST_REPLACED ? -Infinity : Math.min(...known);
  const isKnown = (time: Tick): boolean => known.includes(time) || time < knowsNoneBefore;
  return known.includes(earlier.at) && earlier.replaced.every(isKnown);
}

/** The user has made `after` of the entity, by an act on these fields. */
export function withAct<T extends object>(
  trail: Trail<T>,
  { before, after }: { readonly before: T | undefined; readonly after: T | undefined },
  fields: readonly string[],
  act: Act,
): Trail<T> {
  if (!after) return { ...trail, actedAt: act.at, acts: new Map(), wanted: undefined };
  const acts = new Map(trail.acts);
  for (const field of fields) {
    const last = acts.get(field);
    const parts = partsEdited({ before, after, at: act.at }, field, last);
    acts.set(field, replacing(parts ? { ...act, parts } : act, last));
  }
  return { ...trail, actedAt: act.at, acts, wanted: withFields(trail.wanted, after, fields) };
}

/** The user has chosen a side of a conflict. That is an act even if it changes nothing. */
export function withChoice<T extends object>(
  trail: Trail<T>,
  current: T,
  fields: readonly string[],
  { seen }: Pick<Act, 'seen'>,
): Trail<T> {
  const acts = new Map(trail.acts);
  for (const field of fields) {
    const act = acts.get(field);
    // After a removal no field has an act of its own.
    const at = justAfter(act?.at ?? trail.actedAt);
    acts.set(field, replacing({ at, seen, replaced: [] }, act));
  }
  return { ...trail, acts, wanted: withFields(trail.wanted, current, fields) };
}

/** An act, such as a rollback, that must overrule those that it follows and no later one of another tab. */
export function withQuietAct<T extends object>(
  trail: Trail<T>,
  current: T | undefined,
  fields: readonly string[],
): Trail<T> {
  const acts = new Map(current ? trail.acts : []);
  for (const field of fields) {
    const act = acts.get(field);
    if (act) acts.set(field, replacing({ ...act, at: justAfter(act.at) }, act));
  }
  const wanted = current && withFields(trail.wanted, current, fields);
  return { ...trail, actedAt: justAfter(trail.actedAt), acts, wanted };
}

/** For an edit from before persistence began, whose trail has no act yet. */
export function withFirstActs<T extends object>(
  rules: Rules<T>,
  trail: Trail<T>,
  edit: Edit<T>,
  act: Act,
): Trail<T> {
  return withAct(
    trail,
    { before: edit.original, after: edit.current },
    dirtyFieldsOf(rules, edit),
    act,
  );
}

/** What the server or a merge has made dirty needs an act too, but one that overrules no real one. */
export function withMergeActs<T extends object>(
  rules: Rules<T>,
  trail: Trail<T>,
  edit: Edit<T>,
  { seen }: Pick<Act, 'seen'>,
): Trail<T> {
  return withActWhereMissing(rules, trail, edit, { at: EARLIEST, seen, replaced: [] });
}

/**
 * For a migrated edit, whose acts still have the old names of its fields. Nothing says which field has
 * become which, so a new one gets the latest act of a field that is gone, or else the latest of all.
 */
export function withMigratedActs<T extends object>(
  rules: Rules<T>,
  trail: Trail<T>,
  edit: Edit<T>,
): Trail<T> {
  const [ofGoneField] = [...trail.acts]
    .filter(([field]) => !Object.hasOwn(edit.current ?? {}, field))
    .map(([, act]) => act)
    .sort((a, b) => b.at - a.at);
  const act = ofGoneField ?? { at: trail.actedAt, seen: 0, replaced: [] };
  return withActWhereMissing(rules, trail, edit, act);
}

function withActWhereMissing<T extends object>(
  rules: Rules<T>,
  trail: Trail<T>,
  edit: Edit<T>,
  act: Act,
): Trail<T> {
  if (!edit.current) return { ...trail, acts: new Map(), wanted: undefined };
  const dirty = dirtyFieldsOf(rules, edit);
  const acts = new Map(trail.acts);
  for (const field of dirty) if (!acts.has(field)) acts.set(field, act);
  return { ...trail, acts, wanted: withFields(trail.wanted, edit.current, dirty) };
}

function dirtyFieldsOf<T extends object>(rules: Rules<T>, edit: Edit<T>): string[] {
  return hasFields(edit.current) ? dirtyFields(rules, edit) : [];
}

/** The acts of `trail` that are later than those of `other` on the same fields. */
export function laterActs(trail: Trail<unknown>, other: Trail<unknown>): Map<string, Act> {
  return new Map(
    [...trail.acts].filter(([field, { at }]) => at > (other.acts.get(field)?.at ?? -Infinity)),
  );
}

/** For each field, the later act of the two trails. */
export function withActsOf<T>(trail: Trail<T>, other: Trail<T>): Trail<T> {
  return {
    ...trail,
    actedAt: Math.max(trail.actedAt, other.actedAt),
    acts: new Map([...trail.acts, ...laterActs(other, trail)]),
  };
}
