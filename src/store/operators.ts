import { defer, filter, map, type MonoTypeOperatorFunction, type OperatorFunction } from 'rxjs';
import { type ChangeSet, countChanges } from '../collections/change-set';
import { HashSet } from '../collections/hash-set';
import { diffBy } from '../collections/iterables';
import type { Equality, HashingStrategy } from '../identity/strategy';
import { toList } from './receive/validate';

/** Lets through the first value of each identity. Each subscription remembers all that it has seen. */
export function distinctByIdentity<T>(strategy: HashingStrategy<T>): MonoTypeOperatorFunction<T> {
  return (source) =>
    defer(() => {
      const seen = new HashSet(strategy);
      return source.pipe(filter((value) => seen.size < seen.add(value).size));
    });
}

/** Turns a stream of lists into their changes. The first list is all added; an equal one emits nothing. */
export function diffByIdentity<T>(
  identity: HashingStrategy<T>,
  equals?: Equality<T>,
): OperatorFunction<Iterable<T>, ChangeSet<T>> {
  return (source) =>
    defer(() => {
      let last: readonly T[] = [];
      return source.pipe(
        map((list) => {
          const before = last;
          // A copy, because a producer may emit one array again and again.
          last = [...toList(list)];
          return diffBy(before, last, identity, equals);
        }),
        filter((changes) => countChanges(changes) > 0),
      );
    });
}
