import { fail, reasonOf } from '../../errors';
import { isObject } from '../../identity/kind';
import { agreeAt, copyPaths, differences, type Path, valueAt } from '../merge/paths';
import { nameOf, type Subject } from '../state/keying';
import type { Schema } from '../state/options';

/** The schema's output for a row. */
export function parse<T>(schema: Schema<T> | undefined, row: T, subject: Subject): T {
  if (!schema) return row;
  const result = validate(schema, row, subject);
  if ('then' in result) {
    // Zod turns to a promise when a transform throws, and nobody else will await it.
    result.then(undefined, () => {});
    fail(
      'SCHEMA_FAILED',
      `${nameOf(subject)} made the schema throw, or the schema is asynchronous. Use a synchronous one that reports its issues.`,
    );
  }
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

type Validation<T> = ReturnType<Schema<T>['~standard']['validate']>;

function validate<T>(schema: Schema<T>, row: T, subject: Subject): Validation<T> {
  try {
    return schema['~standard'].validate(row);
  } catch (cause) {
    fail('SCHEMA_FAILED', `${nameOf(subject)} made the schema throw: ${reasonOf(cause)}`, cause);
  }
}

/** The schema's output for a held entity that `fields` have been laid over, as a partial row is. */
export function parseOverlaid<T>(
  schema: Schema<T> | undefined,
  held: T | undefined,
  overlaid: T,
  fields: object,
  subject: Subject,
): T {
  const output = parse(schema, overlaid, subject);
  if (!schema || !held) return output;
  const untouched = differences(overlaid, output).filter(
    ([field]) => !Object.hasOwn(fields, field),
  );
  return withoutSecondTransform(schema, held, overlaid, output, untouched);
}

/** The schema's output for the user's change of a held entity. */
export function parseEdit<T>(schema: Schema<T> | undefined, held: T, next: T, subject: Subject): T {
  const output = parse(schema, next, subject);
  if (!schema) return output;
  const altered = differences(next, output);
  const untouched = altered.filter((path) => agreeAt(held, next, path));

  // Within a changed array, or an entity with no public fields, what nobody changed cannot be told
  // from the rest. There the schema has to accept its own output.
  const lumps = altered.filter(
    (path) => !untouched.includes(path) && (!path.length || Array.isArray(valueAt(held, path))),
  );
  const [unstable] = unstablePaths(schema, held, lumps);
  if (unstable) {
    fail(
      'SCHEMA_FAILED',
      `The schema would transform ${unstable.join('.') || 'the entity'} a second time. Transform rows in the fetcher, and let the store's schema only check them.`,
    );
  }
  return withoutSecondTransform(schema, held, next, output, untouched);
}

/** A value that nobody changed has been through the schema already, and must not be altered again. */
function withoutSecondTransform<T>(
  schema: Schema<T>,
  held: T,
  input: T,
  output: T,
  untouched: readonly Path[],
): T {
  const paths = unstablePaths(schema, held, untouched).filter((path) => path.length > 0);
  return copyPaths(output, input, paths);
}

/**
 * Those of the paths at which the schema alters even the held entity. At the others, whatever it does
 * follows from the change, as a total follows from a quantity.
 */
function unstablePaths<T>(schema: Schema<T>, held: T, paths: readonly Path[]): readonly Path[] {
  if (!paths.length) return paths;
  try {
    const again = parse(schema, held, 'The entity');
    return paths.filter((path) => !agreeAt(held, again, path));
  } catch {
    // The held entity does not fit the schema, and the change mends that.
    return [];
  }
}
