import type { HashingStrategy } from '../identity/strategy';
import { type Frame, HandleMap, type Row } from '../store/port';
import { Buckets } from './buckets';
import type { Derived } from './follower';
import { TotalOrder } from './total-order';
import { fromSorted, insert, itemAt, type Order, remove, sizeOf, type Tree } from './tree';

/** Which rows a view holds, and in what order. */
export interface SelectionOptions<T> {
  /** Which items to keep. It must depend on the item alone. */
  filter?: ((item: T) => boolean) | undefined;
  /** Ties keep the order of the source. Items for which it gives NaN come last. */
  sort?: ((a: T, b: T) => number) | undefined;
  /** Of the items that are the same by this strategy, only the first in view order is shown. */
  distinct?: HashingStrategy<T> | undefined;
}

/** The filtered, sorted and deduplicated rows of a view, before its window is applied. */
export class Selection<T> implements Derived<T> {
  readonly order: Order<Row<T>>;
  tree: Tree<Row<T>>;
  /** The rows in `tree`. */
  readonly shown = new HandleMap<T>();
  /** The rows that pass the filter, so that it is never asked about an old value. */
  readonly #passed: HandleMap<T>;
  readonly #twins: Buckets<T> | undefined;
  readonly #filter: SelectionOptions<T>['filter'];
  readonly #sorting: TotalOrder<T> | undefined;

  constructor(frame: Frame<T>, { filter, sort, distinct }: SelectionOptions<T>) {
    const tieBreak = frame.order;
    const sorting = sort ? new TotalOrder(sort) : undefined;
    this.#sorting = sorting;
    this.order = sorting ? (a, b) => sorting.compare(a.value, b.value) || tieBreak(a, b) : tieBreak;
    this.#filter = filter;
    const twins = (this.#twins = distinct && new Buckets(distinct, this.order));
    this.#passed = twins ? new HandleMap() : this.shown;

    let rows = filter ? frame.rows().filter(({ value }) => filter(value)) : frame.rows();
    if (sorting) {
      for (const { value } of rows) sorting.meet(value);
      rows.sort((a, b) => sorting.compare(a.value, b.value));
    }
    if (twins) {
      for (const { handle, value } of rows) this.#passed.set(handle, value);
      rows = rows.filter((row) => !twins.add(row)[0]);
    }
    for (const { handle, value } of rows) this.shown.set(handle, value);
    this.tree = fromSorted(rows);
  }

  change(before: Row<T> | undefined, after: Row<T> | undefined): boolean {
    const twins = this.#twins;
    if (before && this.#passed.get(before.handle)) {
      this.#passed.set(before.handle, undefined);
      const groups = twins?.delete(before);
      if (!(twins ? groups && this.#elect(...groups) : this.#replace(before, undefined))) {
        return false;
      }
    }
    if (!after || (this.#filter && !this.#filter(after.value))) return true;
    const isOrderStale = this.#sorting?.meet(after.value) && sizeOf(this.tree) > 0;
    if (isOrderStale) return false;
    this.#passed.set(after.handle, after.value);
    return twins ? this.#elect(...twins.add(after)) : this.#replace(undefined, after);
  }

  #elect(before: Tree<Row<T>>, after: Tree<Row<T>>): boolean {
    const [old, next] = [itemAt(before, 0), itemAt(after, 0)];
    return old === next || this.#replace(old, next);
  }

  /** False if `old` is not where the comparator says, as when that reads changing state. */
  #replace(old: Row<T> | undefined, next: Row<T> | undefined): boolean {
    if (old) {
      const size = sizeOf(this.tree);
      this.tree = remove(this.tree, old, this.order);
      if (sizeOf(this.tree) === size) return false;
      this.shown.set(old.handle, undefined);
    }
    if (next) {
      this.tree = insert(this.tree, next, this.order);
      this.shown.set(next.handle, next.value);
    }
    return true;
  }
}
