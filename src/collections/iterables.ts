import { demand } from '../errors';
import { deepEqual } from '../identity/equal';
import { type Equality, type HashingStrategy, toEquals } from '../identity/strategy';
import { type ChangeSet, noChanges } from './change-set';
import { HashMap } from './hash-map';
import { HashSet } from './hash-set';

/** The options of `distinctBy`. */
export interface DistinctOptions<T> {
  /** Which of the items with one identity survives. `'first'` by default. */
  keep?: 'first' | 'last' | ((held: T, next: T) => T);
}

/** One item for each identity. Each survivor stands where it stood in `items`. */
export function distinctBy<T>(
  items: Iterable<T>,
  strategy: HashingStrategy<T>,
  { keep = 'first' }: DistinctOptions<T> = {},
): T[] {
  if (keep === 'first') return [...new HashSet(strategy, items)];
  demand(
    keep === 'last' || typeof keep === 'function',
    "keep is 'first', 'last' or a function",
    keep,
  );
  const winners = new HashMap<T, T>(strategy);
  for (const item of items) {
    const held = winners.get(item) as T;
    const winner = keep === 'last' || !winners.has(item) ? item : keep(held, item);
    // Deleting first moves the entry to the end, which is the new item's place.
    if (keep === 'last' || (Object.is(winner, item) && !Object.is(winner, held))) {
      winners.delete(item);
    }
    winners.set(item, winner);
  }
  return [...winners.values()];
}

/** The items that repeat an earlier one: what `distinctBy` leaves out. */
export function duplicatesBy<T>(items: Iterable<T>, strategy: HashingStrategy<T>): T[] {
  const seen = new HashSet(strategy);
  return [...items].filter((item) => {
    const sizeBefore = seen.size;
    seen.add(item);
    return seen.size === sizeBefore;
  });
}

/** The items of each identity, under the first of them. */
export function groupByIdentity<T>(
  items: Iterable<T>,
  strategy: HashingStrategy<T>,
): HashMap<T, T[]> {
  const groups = new HashMap<T, T[]>(strategy);
  for (const item of items) groups.getOrInsertComputed(item, () => []).push(item);
  return groups;
}

/** The items of `a` whose identity is not in `b`. Repeats within `a` stay. */
export function differenceBy<T>(a: Iterable<T>, b: Iterable<T>, strategy: HashingStrategy<T>): T[] {
  const others = new HashSet(strategy, b);
  return [...a].filter((item) => !others.has(item));
}

/** The items of `a` whose identity is in `b`. Repeats within `a` stay. */
export function intersectionBy<T>(
  a: Iterable<T>,
  b: Iterable<T>,
  strategy: HashingStrategy<T>,
): T[] {
  const others = new HashSet(strategy, b);
  return [...a].filter((item) => others.has(item));
}

/** One item for each identity in either list. The first one met wins. */
export function unionBy<T>(a: Iterable<T>, b: Iterable<T>, strategy: HashingStrategy<T>): T[] {
  return distinctBy([...a, ...b], strategy);
}

/** The items of `a` that are not in `b`, then those of `b` that are not in `a`. */
export function symmetricDifferenceBy<T>(
  a: Iterable<T>,
  b: Iterable<T>,
  strategy: HashingStrategy<T>,
): T[] {
  const left = [...a];
  const right = [...b];
  return differenceBy(left, right, strategy).concat(differenceBy(right, left, strategy));
}

/** What changed between two lists. Of the items with one identity in a list, the last counts. */
export function diffBy<T>(
  before: Iterable<T>,
  after: Iterable<T>,
  identity: HashingStrategy<T>,
  equals: Equality<T> = deepEqual,
): ChangeSet<T> {
  const same = toEquals(equals);
  const [olds, news] = [before, after].map((items) => {
    const latest = new HashSet(identity);
    for (const item of items) latest.replace(item);
    return latest;
  });
  const set = noChanges<T>();
  for (const item of news) {
    const old = olds.get(item) as T;
    if (!olds.delete(item)) set.added.push(item);
    else if (!same(old, item)) set.modified.push({ before: old, after: item });
  }
  return { ...set, removed: [...olds] };
}
