import { demand } from '../errors';
import { insert, itemAt, remove, sizeOf, type Tree } from './tree';

/** One figure for each group. The function gives an item's number; null, undefined and NaN are skipped. */
export type Aggregate<T> =
  | {
      /** The total of these numbers. */
      readonly sum: Measure<T>;
    }
  | {
      /** The least of them. Undefined if there is none. */
      readonly min: Measure<T>;
    }
  | {
      /** The greatest of them. Undefined if there is none. */
      readonly max: Measure<T>;
    };

type Measure<T> = (item: T) => number | null | undefined;

/** A figure that items can join and leave. */
export interface Accumulator<T> {
  change(item: T, sign: 1 | -1): void;
  value(): number | undefined;
}

/** Returns the function that starts the aggregate for one more group. */
export function accumulatorFor<T>(aggregate: Aggregate<T>): () => Accumulator<T> {
  const [[kind, measure] = []] = Object.entries<Measure<T>>(aggregate ?? {});
  const isKnown = kind === 'sum' || kind === 'min' || kind === 'max';
  demand(
    isKnown && typeof measure === 'function',
    'An aggregate is { sum }, { min } or { max } with a function',
    aggregate,
  );
  return () => {
    const numbers = kind === 'sum' ? exactSum() : extreme(kind === 'max');
    return {
      change(item, sign) {
        const number = measure(item) ?? NaN;
        demand(typeof number === 'number', 'An aggregate takes numbers', number);
        if (!Number.isNaN(number)) numbers.change(number, sign);
      },
      value: () => numbers.value(),
    };
  };
}

function extreme(isMax: boolean): Accumulator<number> {
  let tree: Tree<number>;
  const order = (a: number, b: number): number => (a === b ? 0 : a - b);
  return {
    change: (number, sign) => void (tree = (sign > 0 ? insert : remove)(tree, number, order)),
    value: () => itemAt(tree, isMax ? sizeOf(tree) - 1 : 0),
  };
}

// Numbers from HUGE up are summed apart and scaled down, which is exact, so no part can overflow.
const HUGE = 2 ** 900;
const SCALE = 2 ** 100;

// A running float total drifts: 1e17 joining and leaving would wipe out every small item. So the
// total is kept exactly, as floats that do not overlap (Shewchuk's expansion).
function exactSum(): Accumulator<number> {
  let parts: number[] = [];
  let hugeParts: number[] = [];
  const infinite = { up: 0, down: 0 };
  return {
    change(number, sign) {
      if (!Number.isFinite(number)) infinite[number > 0 ? 'up' : 'down'] += sign;
      else if (Math.abs(number) < HUGE) parts = addExactly(parts, number * sign);
      else hugeParts = addExactly(hugeParts, (number * sign) / SCALE);
    },
    value() {
      if (infinite.up > 0) return infinite.down > 0 ? NaN : Infinity;
      if (infinite.down > 0) return -Infinity;
      return sumOf(parts) + sumOf(hugeParts) * SCALE;
    },
  };
}

function addExactly(parts: readonly number[], number: number): number[] {
  const next: number[] = [];
  let total = number;
  for (const part of parts) {
    const sum = total + part;
    const lost = Math.abs(total) < Math.abs(part) ? total - (sum - part) : part - (sum - total);
    if (lost !== 0) next.push(lost);
    total = sum;
  }
  next.push(total);
  return next;
}

function sumOf(parts: readonly number[]): number {
  return parts.reduce((sum, part) => sum + part, 0);
}
