import { fail, show } from '../../errors';
import { isObject, kindOf } from '../../identity/kind';
import { withoutProxies } from '../../identity/unproxy';
import { keepingClassOf } from '../merge/fields';
import type { Handle } from '../state/handle-map';
import { nameOf, type Subject } from '../state/keying';
import type { Reader } from '../state/reader';
import { parse, parseEdit } from './schema';

export function toList<V>(rows: Iterable<V>): readonly V[] {
  if (Array.isArray(rows)) return withoutProxiedRows(rows as V[]);
  if (isObject(rows) && Symbol.iterator in rows) return withoutProxiedRows([...rows]);
  const isOpaque = isObject(rows) && kindOf(rows) === 'opaque';
  const got = isOpaque ? `a ${(rows as object).constructor.name}` : show(rows);
  fail('INVALID_ROWS', `A list is wanted, but got ${got}. Pass the array of rows itself.`);
}

// Searching every row would double the cost of a load. The rows of a list come from one place, so
// the first speaks for all.
function withoutProxiedRows<V>(rows: readonly V[]): readonly V[] {
  const first = rows[0];
  const isProxied = isObject(first) && withoutProxies(first) !== first;
  return isProxied ? Array.from(rows, (row) => withoutProxies(row)) : rows;
}

export function checkRow(row: unknown, subject: Subject): asserts row is object {
  if (!isObject(row)) fail('INVALID_ROWS', `${nameOf(subject)} is ${show(row)}, not an object.`);
}

/**
 * A value from outside as an entity: an object with no reactive proxy in it, which fits the schema
 * and has an identity.
 */
export function checkedEntity<T extends object>(store: Reader<T>, value: T, subject: Subject): T {
  checkRow(value, subject);
  const entity = parse(store.options.schema, withoutProxies(value), subject);
  store.keying.check(entity, subject);
  return entity;
}

/** `next` as the new value of `held`, which it must not turn into another entity. */
export function checkedEdit<T extends object>(
  store: Reader<T>,
  handle: Handle,
  held: T,
  next: T,
): T {
  const { keying, rules } = store;
  const subject = 'The edited entity';
  checkRow(next, subject);
  const entity = parseEdit(store.options.schema, held, withoutProxies(next, held), subject);
  keying.check(entity, subject);
  if (store.handleOf(entity) !== handle) {
    fail(
      'IDENTITY_CHANGED',
      `${keying.describe(held)} cannot change its identity. Add the new entity, and remove this one only once that is saved.`,
    );
  }
  // A form may still hold the entity under its temporary id.
  return rules.share(held, keying.withIdentityOf(keepingClassOf(held, entity), held));
}
