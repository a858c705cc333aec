// An attempt that has no answer yet may show in the newest row. It then counts as a save, with which
// each entry catches up. That does no harm to an entry that has heard of it.
import { type Attempt, isCreate, originalAfterEchoes, type Rules } from '../../store/port';
import type { TakenSaves } from './catch-up';
import type { Carried, Saved, Trail } from './entry';
import { fieldsChangedBy } from './fields';

/** The time of a save that is known only by its echo. Every entry counts as having missed it. */
const UNHEARD = Infinity;

export function echoedSaves<T extends object>(
  rules: Rules<T>,
  attempts: readonly Attempt<T>[],
  carriedByAttempt: Trail<T>['carriedByAttempt'],
  row: T | undefined,
): TakenSaves<T>[] {
  return attempts.flatMap(
    (attempt) => echoOf(rules, attempt, carriedByAttempt.get(attempt.key), row) ?? [],
  );
}

function echoOf<T extends object>(
  rules: Rules<T>,
  attempt: Attempt<T>,
  carried: Carried | undefined,
  row: T | undefined,
): TakenSaves<T> | undefined {
  const { sent } = attempt;
  const savedWhole = {
    at: UNHEARD,
    lastCarriedAt: carried?.actedAt ?? 0,
    exists: row !== undefined,
  };
  // A removal shows by the row being gone, and any other save by the row's fields.
  if (!sent && !row) return { savedWhole, savedFields: new Map(), savedRow: undefined };
  if (!sent || !row) return undefined;

  const savedFields = new Map<string, Saved>();
  for (const field of fieldsChangedBy(attempt)) {
    if (!rules.echoesAt(sent, row, [field])) continue;
    savedFields.set(field, { at: UNHEARD, lastCarriedAt: carried?.fields.get(field) ?? 0 });
  }
  if (!isCreate(attempt)) return { savedFields, savedRow: row };

  const pending = { original: undefined, current: sent };
  const isCreated = originalAfterEchoes(rules, pending, { attempts: [attempt] }, row) !== undefined;
  return isCreated ? { savedWhole, savedFields, savedRow: row } : undefined;
}
