import { sameItems } from '../collections/change-set';
import { type Row, sameRow } from '../store/port';

/** One step from a list to the next. Each index refers to the list as the step before left it. */
export type ListOp<T> =
  | {
      /** What happens at the index. */
      readonly type: 'insert' | 'remove' | 'update';
      /** Where it happens. */
      readonly index: number;
      /** The new value or, for a removal, the last one. */
      readonly item: T;
    }
  | {
      /** The item changes its place. If its value changed too, an update follows. */
      readonly type: 'move';
      /** Where it is taken out. */
      readonly from: number;
      /** Where it is after the move. */
      readonly index: number;
      /** Its new value. */
      readonly item: T;
    };

/** The largest set of these numbers that is in rising order already. Negative ones are skipped. */
export function longestRise(numbers: readonly number[]): Set<number> {
  // ends[n] is where the best rise of length n + 1 ends, and previous[i] what comes before i.
  const ends: number[] = [];
  const previous: number[] = [];
  numbers.forEach((number, i) => {
    if (number < 0) return;
    let low = 0;
    for (let high = ends.length; low < high;) {
      const middle = (low + high) >>> 1;
      if (numbers[ends[middle]] < number) low = middle + 1;
      else high = middle;
    }
    previous[i] = ends[low - 1];
    ends[low] = i;
  });
  const rise = new Set<number>();
  for (let i = ends.at(-1); i !== undefined; i = previous[i]) rise.add(numbers[i]);
  return rise;
}

/** The steps, with the fewest moves, that turn one list into another. */
export function listOps<T>(before: readonly Row<T>[], after: readonly Row<T>[]): ListOp<T>[] {
  if (sameItems(before, after, sameRow)) return [];
  const ops: ListOp<T>[] = [];
  const staying = new Set(after.map(({ handle }) => handle));
  for (let index = before.length - 1; index >= 0; index--) {
    if (!staying.has(before[index].handle)) {
      ops.push({ type: 'remove', index, item: before[index].value });
    }
  }
  const kept = before.filter(({ handle }) => staying.has(handle));
  const places = new Map(kept.map(({ handle }, i) => [handle, i]));
  const sources = after.map(({ handle }) => places.get(handle) ?? -1);
  const fixed = longestRise(sources);

  // Slot i counts the rows that stand where kept[i - 1] began: that row unless it has moved, and
  // those placed behind it. Each row is placed behind the latest fixed one.
  const slots = new Counter(kept.length + 1);
  kept.forEach((_, i) => slots.add(i + 1, 1));
  let anchor = 0;
  after.forEach(({ value: item }, target) => {
    const source = sources[target];
    const from = slots.sumBelow(source + 1);
    const isFixed = fixed.has(source);
    if (isFixed) anchor = source + 1;
    else {
      if (source >= 0) slots.add(source + 1, -1);
      slots.add(anchor, 1);
    }
    const index = slots.sumBelow(anchor + 1) - 1;
    if (source < 0) return ops.push({ type: 'insert', index, item });
    if (!isFixed) ops.push({ type: 'move', from, index, item });
    if (kept[source].value !== item) ops.push({ type: 'update', index, item });
  });
  return ops;
}

/** A Fenwick tree: counts with prefix sums, both in O(log n). */
class Counter {
  readonly #sums: Int32Array;

  constructor(length: number) {
    this.#sums = new Int32Array(length + 1);
  }

  add(handle: number, amount: number): void {
    for (let i = handle + 1; i < this.#sums.length; i += i & -i) this.#sums[i] += amount;
  }

  sumBelow(handle: number): number {
    let sum = 0;
    for (let i = handle; i > 0; i -= i & -i) sum += this.#sums[i];
    return sum;
  }
}
