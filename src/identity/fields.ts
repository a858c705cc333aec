import { demand } from '../errors';
import { fold, hashNumber, SEED } from './hash';
import { type Fields, hasFields, isObject, isPlain } from './kind';
import { demandStrategy, type HashingStrategy, type KeyedStrategy, type KeyPart } from './strategy';
import { structural } from './structural';

/** The same when the named fields are structurally equal. */
export function byFields<T>(...fields: (keyof T & string)[]): HashingStrategy<T>;
/** The same when each field matches by the strategy given for it. */
export function byFields<T>(fields: { [K in keyof T]: HashingStrategy<T[K]> }): HashingStrategy<T>;
export function byFields(...fields: unknown[]): HashingStrategy<unknown> {
  const pairs = fields.flatMap((field): [string, unknown][] =>
    isObject(field) ? Object.entries(field) : [[field as string, structural]],
  );
  const areNames = pairs.length > 0 && pairs.every(([field]) => typeof field === 'string');
  demand(areNames, 'byFields takes field names', fields);
  return byParts(
    pairs.map(([field, strategy]) => ({
      field,
      read: (value) => (value as Fields)[field],
      strategy: strategy as HashingStrategy<unknown>,
    })),
  );
}

/** The same when the results of `key` match, structurally unless a strategy is given. */
export function byKey<T, K = unknown>(
  key: (value: T) => K,
  strategy: HashingStrategy<K> = structural,
): HashingStrategy<T> {
  demand(typeof key === 'function', 'byKey takes a function', key);
  return byParts([{ read: (value) => key(value as T), strategy } as KeyPart]);
}

export function byParts(parts: readonly KeyPart[]): KeyedStrategy<unknown> {
  for (const part of parts) demandStrategy(part.strategy);
  return {
    parts,
    hash: (value) =>
      parts.reduce(
        (hash, { read, strategy }) => fold(hash, hashNumber(strategy.hash(read(value)))),
        SEED,
      ),
    equals: (a, b) => parts.every(({ read, strategy }) => strategy.equals(read(a), read(b))),
  };
}

/** Structurally equal but for the named top-level fields. */
export function ignoring<T>(...fields: (keyof T & string)[]): HashingStrategy<T> {
  const rest = (value: T): unknown => {
    // Copying an opaque object would hide its differences.
    if (!hasFields(value)) return value;
    const kept = { ...value } as Fields;
    for (const field of fields) delete kept[field];
    return isPlain(value) ? kept : [Reflect.get(value, 'constructor'), kept];
  };
  return {
    hash: (value) => structural.hash(rest(value)),
    equals: (a, b) => a === b || structural.equals(rest(a), rest(b)),
  };
}
