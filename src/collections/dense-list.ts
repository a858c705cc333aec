/** Past this many changes, gathering all values again is cheaper than splicing each one in. */
const FEW = 32;

/**
 * The values of something sparse, in the order of their numbers. After a few changes, the next
 * array costs one copy rather than a visit to each value.
 */
export class DenseList<V> {
  readonly #forEach: (visit: (value: V | undefined, key: number) => void) => void;
  #keys: number[] = [];
  #values: V[] = [];
  /** Undefined when everything has to be gathered. */
  #changes: [key: number, value: V | undefined][] | undefined;

  /** `forEach` visits what there is now, in rising order of keys. */
  constructor(forEach: (visit: (value: V | undefined, key: number) => void) => void) {
    this.#forEach = forEach;
  }

  /** To be told of each change. `undefined` is a value that is gone. */
  note(key: number, value: V | undefined): void {
    if (this.#changes?.length === FEW) this.#changes = undefined;
    this.#changes?.push([key, value]);
  }

  /** An array that is the caller's to keep. */
  toArray(): V[] {
    if (this.#changes) for (const [key, value] of this.#changes) this.#apply(key, value);
    else this.#gather();
    this.#changes = [];
    return this.#values.slice();
  }

  #gather(): void {
    this.#keys = [];
    this.#values = [];
    this.#forEach((value, key) => {
      if (value === undefined) return;
      this.#keys.push(key);
      this.#values.push(value);
    });
  }

  #apply(key: number, value: V | undefined): void {
    const index = countBelow(this.#keys, key, this.#keys.length);
    const isHeld = this.#keys[index] === key;
    if (value === undefined) {
      if (!isHeld) return;
      this.#keys.splice(index, 1);
      this.#values.splice(index, 1);
    } else if (isHeld) {
      this.#values[index] = value;
    } else {
      this.#keys.splice(index, 0, key);
      this.#values.splice(index, 0, value);
    }
  }
}

/** How many of the first `length` numbers, which are in rising order, are below `number`. */
export function countBelow(
  numbers: Readonly<Record<number, number>>,
  number: number,
  length: number,
): number {
  let start = 0;
  let end = length;
  while (start < end) {
    const middle = (start + end) >>> 1;
    if (numbers[middle] < number) start = middle + 1;
    else end = middle;
  }
  return start;
}
