import type { Observable } from 'rxjs';
import { sameItems } from '../collections/change-set';
import { KeyMap } from '../collections/key-map';
import { demand } from '../errors';
import { structural } from '../identity/structural';
import { type Frame, memo, observe, type Row, sameRow, sourceOf } from '../store/port';
import { type Accumulator, accumulatorFor, type Aggregate } from './aggregates';
import { type Derived, Follower } from './follower';
import { KeyWatchers } from './key-watchers';
import { fromSorted, insert, itemAt, remove, sizeOf, slice, type Tree } from './tree';
import type { ListSource } from './view';

/** The items that share a key, with one field for each aggregate. Unchanged groups keep their object. */
export type Group<T, K, A = object> = {
  /** What the key function gave for its items. */
  readonly key: K;
  /** How many items it has. */
  readonly count: number;
  /** In the order of the source. The array is built when it is first read. */
  readonly items: readonly T[];
} & { readonly [Name in keyof A]: A[Name] extends { sum: unknown } ? number : number | undefined };

/** Live groups, in the order of their first items. */
export interface Groups<T, K, A = object> {
  /** The groups. One with no items is left out. */
  readonly items: readonly Group<T, K, A>[];
  /** `items`, now and whenever it differs. */
  readonly items$: Observable<readonly Group<T, K, A>[]>;
  /** The group with this key, if any item has it. */
  get(key: K): Group<T, K, A> | undefined;
  /** `get`, now and whenever it differs. */
  get$(key: K): Observable<Group<T, K, A> | undefined>;
}

interface Bucket<T, K, G> {
  readonly key: K;
  readonly accumulators: Accumulator<T>[];
  tree: Tree<Row<T>>;
  first?: Row<T> | undefined;
  group?: G | undefined;
}

class Grouping<T, K, G> implements Derived<T> {
  readonly buckets = new KeyMap<K, Bucket<T, K, G>>(structural);
  readonly order: Frame<T>['order'];
  readonly #keyOf: (item: T) => K;
  readonly #starters: (() => Accumulator<T>)[];
  readonly #watchers: KeyWatchers<K>;

  constructor(
    frame: Frame<T>,
    keyOf: (item: T) => K,
    starters: (() => Accumulator<T>)[],
    watchers: KeyWatchers<K>,
    old?: Grouping<T, K, G>,
  ) {
    this.order = frame.order;
    this.#keyOf = keyOf;
    this.#starters = starters;
    this.#watchers = watchers;
    watchers.touchAll();
    const lists = new Map<Bucket<T, K, G>, Row<T>[]>();
    for (const row of frame.rows()) {
      const bucket = this.#count(row, 1);
      const list = lists.get(bucket);
      if (list) list.push(row);
      else lists.set(bucket, [row]);
    }
    for (const [bucket, rows] of lists) {
      const was = old?.buckets.get(bucket.key);
      if (was?.group && sameItems(slice(was.tree), rows, sameRow)) bucket.group = was.group;
      bucket.tree = fromSorted(rows);
      bucket.first = rows[0];
    }
  }

  change(before: Row<T> | undefined, after: Row<T> | undefined): boolean {
    return (!before || this.#move(before, -1)) && (!after || this.#move(after, 1));
  }

  #move(row: Row<T>, sign: 1 | -1): boolean {
    const bucket = this.#count(row, sign);
    const size = sizeOf(bucket.tree);
    bucket.tree = (sign > 0 ? insert : remove)(bucket.tree, row, this.order);
    bucket.first = itemAt(bucket.tree, 0);
    this.#watchers.touch(bucket.key);
    if (!bucket.tree) this.buckets.delete(bucket.key);
    return sizeOf(bucket.tree) === size + sign;
  }

  #count({ value }: Row<T>, sign: 1 | -1): Bucket<T, K, G> {
    const key = this.#keyOf(value);
    const bucket = this.buckets.obtain(key, () => ({
      key,
      accumulators: this.#starters.map((start) => start()),
      tree: undefined,
    }));
    for (const accumulator of bucket.accumulators) accumulator.change(value, sign);
    bucket.group = undefined;
    return bucket;
  }
}

/**
 * Groups a store, query or view by a structurally compared key. Counts and aggregates, such as
 * `{ people: { sum: (city) => city.population } }`, are updated item by item.
 */
export function createGroups<
  T extends object,
  K,
  A extends Record<string, Aggregate<T>> = Record<never, never>,
>(
  list: ListSource<T>,
  keyOf: (item: T) => K,
  aggregates?: A & Record<string, Aggregate<T>>,
): Groups<T, K, A> {
  type G = Group<T, K, A>;
  const source = sourceOf<T>(list);
  const names = Object.keys(aggregates ?? {});
  for (const name of names) {
    demand(!['key', 'count', 'items'].includes(name), 'An aggregate needs a name of its own', name);
  }
  const starters = Object.values<Aggregate<T>>(aggregates ?? {}).map(accumulatorFor);
  const watchers: KeyWatchers<K> = new KeyWatchers<K>(source, structural, () => follower.read());
  const follower = new Follower<T, Grouping<T, K, G>>(
    source,
    (frame, old) => new Grouping(frame, keyOf, starters, watchers, old),
  );

  const groupOf = (bucket: Bucket<T, K, G>): G => {
    const { key, tree, accumulators } = bucket;
    let items: readonly T[] | undefined;
    return (bucket.group ??= source.seal({
      ...Object.fromEntries(names.map((name, i) => [name, accumulators[i].value()])),
      key,
      count: sizeOf(tree),
      get items() {
        return (items ??= source.seal(slice(tree).map(({ value }) => value)));
      },
    } as G));
  };
  const get = (key: K): G | undefined => {
    const bucket = follower.read().buckets.get(key);
    return bucket && groupOf(bucket);
  };
  const items = memo(source.frame, (_, last?: readonly G[]) => {
    const { buckets, order } = follower.read();
    const groups = [...buckets.values()]
      .sort((a, b) => order(a.first as Row<T>, b.first as Row<T>))
      .map(groupOf);
    return last && sameItems(last, groups) ? last : source.seal(groups);
  });

  return Object.freeze({
    get items() {
      return items();
    },
    items$: observe(source, items),
    get,
    get$: (key: K) =>
      observe(
        watchers.triggerOf(() => key),
        () => get(key),
      ),
  });
}
