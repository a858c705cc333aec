// How an entity's trail grows with what happens in this tab.
//
// Of two tabs' acts on a field the later wins, so the time of an act says what it overrules there.
//
// | what happens                     | function           | time                    | overrules        |
// | -------------------------------- | ------------------ | ----------------------- | ---------------- |
// | an edit, a revert or an undo     | `withAct`          | now                     | all before it    |
// | a side of a conflict is chosen   | `withChoice`       | just after the last act | only that act    |
// | a rollback, or a removal is kept | `withQuietAct`     | just after the last act | only that act    |
// | a merge has left a field dirty   | `withMissingActs`  | `EARLIEST`              | nothing          |
//
// To choose a side of a field also says, as of now, that the entity is to exist.
import { hasFields } from '../../identity/kind';
import {
  type Attempt,
  changedBy,
  copyPaths,
  dirtyFields,
  type Edit,
  fieldNames,
  type Rules,
  type Tick,
  TICK_STEP,
  topFields,
  withVersionOf,
} from '../../store/port';
import type { Act, Carried, Trail } from './entry';

/** Keeps an entry small. An act that has dropped out counts as unseen, so its nested edits are kept. */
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
  return { ...later, replaced: [...times].sort((a, b) => b - a).slice(0, MOST_REPLACED) };
}

/** The top-level fields in which two sides differ. All of them if the first does not exist. */
export function changedFields<T extends object>(
  rules: Rules<T>,
  before: T | undefined,
  after: T | undefined,
): string[] {
  if (!hasFields(after)) return [];
  if (!before) return Object.keys(after);
  return fieldNames(after, before).filter((field) => !rules.agreeAt(before, after, [field]));
}

/** `target` with these fields of `source`, or just `source` where fields cannot be copied. */
export function withFields<T extends object>(
  target: T | undefined,
  source: T,
  fields: Iterable<string>,
): T {
  if (!hasFields(target) || !hasFields(source)) return source;
  return copyPaths(
    target,
    source,
    Array.from(fields, (field) => [field]),
  );
}

/** The user has made `current` of the entity, by an act on these fields. */
export function withAct<T extends object>(
  trail: Trail<T>,
  current: T | undefined,
  fields: readonly string[],
  act: Act,
): Trail<T> {
  if (!current) return { ...trail, actedAt: act.at, acts: new Map(), wanted: undefined };
  const acts = new Map(trail.acts);
  for (const field of fields) acts.set(field, replacing(act, acts.get(field)));
  return { ...trail, actedAt: act.at, acts, wanted: withFields(trail.wanted, current, fields) };
}

/** The user has chosen a side of a conflict. That is an act even if it changes nothing. */
export function withChoice<T extends object>(
  trail: Trail<T>,
  current: T,
  fields: readonly string[],
  { at, seen }: Act,
): Trail<T> {
  const acts = new Map(trail.acts);
  for (const field of fields) {
    const act = acts.get(field);
    acts.set(field, replacing({ at: act ? justAfter(act.at) : at, seen, replaced: [] }, act));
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

/**
 * Gives an act to what is dirty without one. An edit from before persistence began gets `act`. What
 * the server or a merge has made dirty gets the earliest time, so that it overrules no real act.
 */
export function withMissingActs<T extends object>(
  rules: Rules<T>,
  trail: Trail<T>,
  edit: Edit<T>,
  act: Act,
): Trail<T> {
  const { current } = edit;
  const dirty = hasFields(current) ? dirtyFields(rules, edit) : [];
  if (!trail.actedAt) return withAct(trail, current, dirty, act);
  if (!current) return { ...trail, acts: new Map(), wanted: undefined };

  const acts = new Map(trail.acts);
  for (const field of dirty) if (!acts.has(field)) acts.set(field, { ...act, at: EARLIEST });
  return { ...trail, acts, wanted: withFields(trail.wanted, current, dirty) };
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

/** With what `other` says of the latest attempt. */
export function withSendingOf<T>(trail: Trail<T>, other: Trail<T>): Trail<T> {
  const { sentAt, sender, saveChangedAt, carried } = other;
  return { ...trail, sentAt, sender, saveChangedAt, carried };
}

/** An attempt is being sent. A repeated one carries what it carried the first time. */
export function withSending<T>(
  trail: Trail<T>,
  attempts: readonly Attempt<T>[],
  sender: string,
  at: Tick,
): Trail<T> {
  const fields = new Map(Array.from(trail.acts, ([field, act]) => [field, act.at]));
  const now: Carried = { actedAt: trail.actedAt, fields };
  const carried = new Map(attempts.map(({ key }) => [key, trail.carried.get(key) ?? now]));
  return { ...trail, sentAt: at, sender, carried };
}

/** The server has taken an attempt, and made `saved` of it. */
export function withSaved<T extends object>(
  rules: Rules<T>,
  trail: Trail<T>,
  attempt: Attempt<T>,
  saved: T | undefined,
  at: Tick,
): Trail<T> {
  const carried = trail.carried.get(attempt.key);
  const whole = { at, carried: carried?.actedAt ?? 0, exists: saved !== undefined };
  if (!saved || !hasFields(saved)) {
    return {
      ...trail,
      savedWhole: whole,
      savedFields: new Map(),
      savedRow: saved ?? attempt.original,
    };
  }

  const isCreate = !attempt.original;
  const fields = isCreate ? fieldNames(saved, attempt.sent ?? {}) : fieldsChangedBy(attempt);
  const savedFields = new Map(isCreate ? [] : trail.savedFields);
  for (const field of fields) {
    savedFields.set(field, { at, carried: carried?.fields.get(field) ?? 0 });
  }
  const earlier = [...savedFields.keys()].filter((field) => !fields.includes(field));
  const savedRow = trail.savedRow ? withSavedFields(rules, saved, trail.savedRow, earlier) : saved;
  return { ...trail, savedFields, savedRow, ...(isCreate && { savedWhole: whole }) };
}

/** What the server made of one save, with these fields of another, and the later version of the two. */
export function withSavedFields<T extends object>(
  rules: Rules<T>,
  row: T | undefined,
  other: T,
  fields: readonly string[],
): T {
  const latest = row && rules.versionLead(other, row) <= 0 ? row : other;
  return withVersionOf(rules, latest, withFields(row, other, fields));
}

export function fieldsChangedBy(attempt: Attempt<unknown>): string[] {
  return topFields(changedBy(attempt));
}

/**
 * The value of the first unanswered attempt, with the fields that the user has acted on since it was
 * sent. Undefined if the user has not acted since. A save's record keeps this as its own `wanted`.
 */
export function wantedSince<T extends object>(
  { actedAt, acts, wanted }: Trail<T>,
  [first]: readonly Attempt<T>[],
  carried: Trail<T>['carried'],
): T | undefined {
  if (!first || !wanted) return undefined;
  const sent = carried.get(first.key);
  if (actedAt <= (sent?.actedAt ?? 0)) return undefined;
  const isLater = (field: string): boolean =>
    (acts.get(field)?.at ?? 0) > (sent?.fields.get(field) ?? 0);
  return withFields(first.sent, wanted, [...acts.keys()].filter(isLater));
}
