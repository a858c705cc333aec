// Acts and saves are kept by top-level field. What lies deeper is in `parts.ts`.
import { hasFields } from '../../identity/kind';
import {
  type Attempt,
  changedBy,
  copyPaths,
  fieldNames,
  type Rules,
  topFields,
} from '../../store/port';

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

export function fieldsChangedBy(attempt: Attempt<unknown>): string[] {
  return topFields(changedBy(attempt));
}
