import { KeyMap } from '../collections/key-map';
import type { HashingStrategy } from '../identity/strategy';
import type { Row } from '../store/port';
import { insert, type Order, remove, sizeOf, type Tree } from './tree';

/** Rows grouped by a strategy, each group in order. */
export class Buckets<T> {
  readonly #trees: KeyMap<T, { tree: Tree<Row<T>> }>;
  readonly #order: Order<Row<T>>;

  constructor(strategy: HashingStrategy<T>, order: Order<Row<T>>) {
    this.#trees = new KeyMap(strategy);
    this.#order = order;
  }

  get(probe: T): Tree<Row<T>> {
    return this.#trees.get(probe)?.tree;
  }

  /** Returns the row's group before and after. */
  add(row: Row<T>): [Tree<Row<T>>, Tree<Row<T>>] {
    const bucket = this.#trees.obtain(row.value, () => ({ tree: undefined }));
    return [bucket.tree, (bucket.tree = insert(bucket.tree, row, this.#order))];
  }

  /** Returns the row's group before and after, or nothing if the row was not found. */
  delete(row: Row<T>): [Tree<Row<T>>, Tree<Row<T>>] | undefined {
    const bucket = this.#trees.get(row.value);
    if (!bucket) return undefined;
    const before = bucket.tree;
    bucket.tree = remove(before, row, this.#order);
    if (!bucket.tree) this.#trees.delete(row.value);
    return sizeOf(bucket.tree) < sizeOf(before) ? [before, bucket.tree] : undefined;
  }
}
