import { fail } from '../../errors';
import { isObject } from '../../identity/kind';
import { nameOf, type Subject } from '../state/keying';
import type { Schema } from '../state/options';

/** The schema's output for a row. */
export function parse<T>(schema: Schema<T> | undefined, row: T, subject: Subject): T {
  if (!schema) return row;
  const result = schema['~standard'].validate(row);
  if ('then' in result) fail('SCHEMA_FAILED', 'The schema is asynchronous. Use a synchronous one.');
  if (!result.issues) return result.value;
  const faults = result.issues.map(
    ({ path = [], message }) =>
      `${path.map((step) => String(isObject(step) ? step.key : step)).join('.')}: ${message}`,
  );
  fail(
    'SCHEMA_FAILED',
    `${nameOf(subject)} fails the schema at ${faults.join('; ')}`,
    result.issues,
  );
}
