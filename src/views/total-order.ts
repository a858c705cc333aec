import type { Order } from './tree';

/** Ranks after both signs that a comparison can have. */
const LAST = 2;

/**
 * Makes a comparator safe for a search tree. Subtraction gives NaN for a missing number, and one
 * such row would misplace the others for good. So rows that do not compare with themselves go last.
 */
export class TotalOrder<T> {
  readonly #sort: Order<T>;
  /** Any item that compares with itself. Infinities do not either, but unlike NaN they do with this. */
  #yardstick: T | undefined;

  constructor(sort: Order<T>) {
    this.#sort = sort;
  }

  /** Takes note of an item to be sorted. True if that may have changed the order of earlier ones. */
  meet(item: T): boolean {
    if (this.#yardstick !== undefined || !this.#comparesWithItself(item)) return false;
    this.#yardstick = item;
    return true;
  }

  compare(a: T, b: T): number {
    const sort = this.#sort;
    const result = sort(a, b);
    if (!Number.isNaN(result)) return result;
    const isFirstSound = this.#comparesWithItself(a);
    const isSecondSound = this.#comparesWithItself(b);
    if (isFirstSound) return isSecondSound ? 0 : -1;
    return isSecondSound ? 1 : this.#rank(a) - this.#rank(b);
  }

  #comparesWithItself(item: T): boolean {
    const sort = this.#sort;
    return !Number.isNaN(sort(item, item));
  }

  #rank(item: T): number {
    const sort = this.#sort;
    const side = this.#yardstick === undefined ? NaN : sort(item, this.#yardstick);
    return Number.isNaN(side) ? LAST : Math.sign(side);
  }
}
