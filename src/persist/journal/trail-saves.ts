// How an entity's trail grows as its saves are sent and answered.
import { hasFields } from '../../identity/kind';
import {
  type Attempt,
  fieldNames,
  isCreate,
  type Rules,
  type Tick,
  withVersionOf,
} from '../../store/port';
import type { Carried, Trail } from './entry';
import { fieldsChangedBy, withFields } from './fields';

/** With what `other` says of the latest attempt. */
export function withLatestAttemptOf<T>(trail: Trail<T>, other: Trail<T>): Trail<T> {
  const { sentAt, sender, saveChangedAt, carriedByAttempt } = other;
  return { ...trail, sentAt, sender, saveChangedAt, carriedByAttempt };
}

/** An attempt is being sent. A repeated one carries what it carried the first time. */
export function afterSending<T>(
  trail: Trail<T>,
  attempts: readonly Attempt<T>[],
  sender: string,
  at: Tick,
): Trail<T> {
  const fields = new Map(Array.from(trail.acts, ([field, act]) => [field, act.at]));
  const now: Carried = { actedAt: trail.actedAt, fields };
  const carriedByAttempt = new Map(
    attempts.map(({ key }) => [key, trail.carriedByAttempt.get(key) ?? now]),
  );
  return { ...trail, sentAt: at, sender, carriedByAttempt };
}

/** The server has taken an attempt, and made `saved` of it. */
export function afterSave<T extends object>(
  rules: Rules<T>,
  trail: Trail<T>,
  attempt: Attempt<T>,
  saved: T | undefined,
  at: Tick,
): Trail<T> {
  const carried = trail.carriedByAttempt.get(attempt.key);
  const whole = { at, lastCarriedAt: carried?.actedAt ?? 0, exists: saved !== undefined };
  if (!saved || !hasFields(saved)) {
    return {
      ...trail,
      savedWhole: whole,
      savedFields: new Map(),
      savedRow: saved ?? attempt.original,
    };
  }

  const isOfCreate = isCreate(attempt);
  const fields = isOfCreate ? fieldNames(saved, attempt.sent ?? {}) : fieldsChangedBy(attempt);
  const savedFields = new Map(isOfCreate ? [] : trail.savedFields);
  for (const field of fields) {
    savedFields.set(field, { at, lastCarriedAt: carried?.fields.get(field) ?? 0 });
  }
  const earlier = [...savedFields.keys()].filter((field) => !fields.includes(field));
  const savedRow = trail.savedRow ? joinSavedRows(rules, saved, trail.savedRow, earlier) : saved;
  return { ...trail, savedFields, savedRow, ...(isOfCreate && { savedWhole: whole }) };
}

/** What the server made of one save, with these fields of another, and the later version of the two. */
export function joinSavedRows<T extends object>(
  rules: Rules<T>,
  row: T | undefined,
  other: T,
  fields: readonly string[],
): T {
  const latest = row && rules.versionLead(other, row) <= 0 ? row : other;
  return withVersionOf(rules, latest, withFields(row, other, fields));
}

/**
 * The value of the first unanswered attempt, with the fields that the user has acted on since it was
 * sent. Undefined if the user has not acted since.
 */
export function wantedSince<T extends object>(
  { actedAt, acts, wanted }: Trail<T>,
  [first]: readonly Attempt<T>[],
  carriedByAttempt: Trail<T>['carriedByAttempt'],
): T | undefined {
  if (!first || !wanted) return undefined;
  const sent = carriedByAttempt.get(first.key);
  if (actedAt <= (sent?.actedAt ?? 0)) return undefined;
  const isLater = (field: string): boolean =>
    (acts.get(field)?.at ?? 0) > (sent?.fields.get(field) ?? 0);
  return withFields(first.sent, wanted, [...acts.keys()].filter(isLater));
}

/** Whether the latest act on a field has gone into a save, answered or not. */
export function isSent(
  { acts, savedFields, carriedByAttempt }: Trail<unknown>,
  field: string,
): boolean {
  const unanswered = Array.from(carriedByAttempt.values(), ({ fields }) => fields.get(field));
  const at = acts.get(field)?.at;
  return at !== undefined && [savedFields.get(field)?.lastCarriedAt, ...unanswered].includes(at);
}
