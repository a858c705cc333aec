import { demand } from '../errors';
import { byKey, byParts } from './fields';
import { demandStrategy, type HashingStrategy, type KeyedStrategy } from './strategy';

/** The same when all of the strategies agree. */
export function combine<T>(...strategies: HashingStrategy<T>[]): HashingStrategy<T> {
  demand(strategies.length > 0, 'combine needs at least one strategy', strategies);
  strategies.forEach(demandStrategy);
  if (strategies.length === 1) return strategies[0];
  return byParts(
    strategies.flatMap(
      (strategy: KeyedStrategy<T>) => strategy.parts ?? { read: (value) => value, strategy },
    ),
  );
}

/** Lets null and undefined through. Each equals only itself, and `strategy` never sees them. */
export function nullable<T>(strategy: HashingStrategy<T>): HashingStrategy<T | null | undefined> {
  demandStrategy(strategy);
  return {
    hash: (value) => (value == null ? 0 : strategy.hash(value)),
    equals: (a, b) => (a == null || b == null ? a === b : strategy.equals(a, b)),
  };
}

/** For `[key, value]` entries: the same when both keys and values match. */
export function byEntry<K, V>(
  keys: HashingStrategy<K>,
  values: HashingStrategy<V>,
): HashingStrategy<readonly [K, V]> {
  return combine<readonly [K, V]>(
    byKey(([key]) => key, keys),
    byKey(([, value]) => value, values),
  );
}
