import { demand } from '../errors';
import { deepEqual } from '../identity/equal';
import { checkDepth, isPlain } from '../identity/kind';
import type { HashingStrategy } from '../identity/strategy';
import { structural } from '../identity/structural';
import type { QueryKey } from './options';

export type Key = readonly unknown[];

/** Which queries an invalidation means. */
export type KeyFilter = Key | ((key: Key) => boolean);

export function toKey(key: QueryKey): Key {
  demand(key != null && typeof key !== 'function', 'A query key is an array or a value', key);
  return Array.isArray(key) ? key : [key];
}

const ENTITY = 'samekey:entity';

/** The key of the query of one entity. */
export function entityKey(identity: unknown): Key {
  return [ENTITY, identity];
}

export function isEntityKey(key: Key): boolean {
  return key[0] === ENTITY && key.length === 2;
}

/** Compares keys by structure, and those of entities by the store's identity. */
export function keyStrategy(identity: HashingStrategy<unknown>): HashingStrategy<Key> {
  const identityHash = (key: Key): number | undefined => {
    try {
      return isEntityKey(key) ? identity.hash(key[1]) : undefined;
    } catch {
      // A stored key may come from before a migration changed the identity's shape.
      return undefined;
    }
  };
  return {
    hash: (key) => identityHash(key) ?? structural.hash(key),
    equals(a, b) {
      const areEntities = identityHash(a) !== undefined && identityHash(b) !== undefined;
      return areEntities ? identity.equals(a[1], b[1]) : structural.equals(a, b);
    },
  };
}

/** A copy, so that the caller may go on changing its own filter object. */
export function copyKey<V>(value: V, depth = 0): V {
  checkDepth(depth, 'The query key');
  const copy = (part: unknown): unknown => copyKey(part, depth + 1);
  if (Array.isArray(value)) return value.map(copy) as V;
  if (value instanceof Date) return new Date(value) as V;
  if (value instanceof URL) return new URL(value) as V;
  if (value instanceof URLSearchParams) return new URLSearchParams(value) as V;
  if (!isPlain(value)) return value;
  return Object.fromEntries(Object.entries(value).map(([field, part]) => [field, copy(part)])) as V;
}

export function matches(filter: KeyFilter, key: Key): boolean {
  if (typeof filter === 'function') return filter(key);
  return filter.length <= key.length && filter.every((part, i) => covers(part, key[i]));
}

/** An object in a prefix need name only some of the fields. */
function covers(part: unknown, value: unknown): boolean {
  if (!isPlain(part) || !isPlain(value)) return deepEqual(part, value);
  return Object.keys(part).every((field) => covers(part[field], value[field]));
}
