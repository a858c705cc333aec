import { demand } from '../errors';
import type { HashingStrategy } from '../identity/strategy';
import { Collection } from './collection';

/** What the set methods accept: a Set, a Map, a HashSet, or anything of this shape. */
export interface SetLike<T> {
  /** How many values it has. */
  readonly size: number;
  /** Whether it has the value. */
  has(value: T): boolean;
  /** Its values. */
  keys(): Iterator<T>;
}

/**
 * A `Set` whose values are told apart by a strategy. It is also a pool: `get` and `intern` give the
 * held instance. The set methods judge the other side by this strategy too, and prefer its objects.
 */
export class HashSet<T> extends Collection<T> {
  constructor(strategy: HashingStrategy<T>, values?: Iterable<T> | null) {
    super(strategy);
    for (const value of values ?? []) this.add(value);
  }

  /** The name under which it is printed. */
  get [Symbol.toStringTag](): string {
    return 'HashSet';
  }

  /** An equal value that is held already stays. */
  add(value: T): this {
    this.table.insert(value);
    return this;
  }

  /** The held value that equals the probe. */
  get(probe: T): T | undefined {
    const position = this.table.find(probe);
    return position < 0 ? undefined : this.table.keys.cells[position];
  }

  /** The held value that equals this one, which is added if there is none. */
  intern(value: T): T {
    const position = this.table.insert(value);
    return this.table.keys.cells[position];
  }

  /** Adds the value in place of an equal one, and returns that one. */
  replace(value: T): T | undefined {
    const held = this.get(value);
    const position = this.table.insert(value);
    this.table.keys.cells[position] = value;
    return held;
  }

  /** Deletes the values that pass the test, and returns how many there were. */
  deleteIf(test: (value: T) => boolean): number {
    return this.removeWhere((position) => test(this.table.keys.cells[position]));
  }

  /** A shallow copy with the same strategy. */
  clone(): HashSet<T> {
    return new HashSet(this.strategy, this);
  }

  /** The values, in insertion order. */
  values(): SetIterator<T> {
    return this.keys();
  }

  /** Each value as `[value, value]`, as a `Set` gives them. */
  entries(): SetIterator<[T, T]> {
    return this.iterate((at) => [this.table.keys.cells[at], this.table.keys.cells[at]]);
  }

  /** The same as `values`. */
  [Symbol.iterator](): SetIterator<T> {
    return this.keys();
  }

  /** Visits each value, in insertion order. */
  forEach(visit: (value: T, again: T, set: this) => void, thisArg?: unknown): void {
    for (const value of this) visit.call(thisArg, value, value, this);
  }

  /** A new set of the values that either side has. */
  union<U>(other: SetLike<U>): HashSet<T | U> {
    const result = this.clone() as HashSet<T | U>;
    for (const value of valuesOf(other)) result.add(value);
    return result;
  }

  /** In the order of the smaller side, as the native method is. */
  intersection<U>(other: SetLike<U>): HashSet<T & U> {
    const theirs = this.#judged(other);
    const shared =
      this.size <= other.size
        ? [...this].filter((value) => theirs.has(value))
        : [...valuesOf(theirs)]
            .filter((value) => this.has(value))
            .map((value) => this.intern(value));
    return new HashSet<T & U>(this.strategy, shared as (T & U)[]);
  }

  /** A new set of the values that the other side lacks. */
  difference<U>(other: SetLike<U>): HashSet<T> {
    const theirs = this.#judged(other);
    return new HashSet(
      this.strategy,
      [...this].filter((value) => !theirs.has(value)),
    );
  }

  /** A new set of the values that only one side has. */
  symmetricDifference<U>(other: SetLike<U>): HashSet<T | U> {
    const result = this.clone();
    for (const value of valuesOf(other) as Iterable<unknown> as Iterable<T>) {
      if (this.has(value)) result.delete(value);
      else result.add(value);
    }
    return result as HashSet<T | U>;
  }

  /** Whether the other side has every value of this one. */
  isSubsetOf(other: SetLike<unknown>): boolean {
    const theirs = this.#judged(other);
    return this.size <= theirs.size && [...this].every((value) => theirs.has(value));
  }

  /** Whether this set has every value of the other side. */
  isSupersetOf(other: SetLike<unknown>): boolean {
    const values = valuesOf(other) as Iterable<T>;
    if (other.size === Infinity) return false;
    for (const value of values) if (!this.has(value)) return false;
    return true;
  }

  /** Whether the two sides have no value in common. */
  isDisjointFrom(other: SetLike<unknown>): boolean {
    return this.intersection(other).size === 0;
  }

  /** @internal */
  protected toNative(): Set<T> {
    return new Set(this);
  }

  /** The other side with our idea of equality. A native Set's `has` would go by reference. */
  #judged(other: SetLike<unknown>): SetLike<T> {
    const values = valuesOf(other) as Iterable<T>;
    const isReady =
      other.size === Infinity || (other instanceof HashSet && other.strategy === this.strategy);
    return isReady ? (other as SetLike<T>) : new HashSet(this.strategy, values);
  }
}

function valuesOf<T>(set: SetLike<T>): Iterable<T> {
  const isSetLike =
    set?.size >= 0 && typeof set.has === 'function' && typeof set.keys === 'function';
  demand(isSetLike, 'A set-like has size, has and keys', set);
  return { [Symbol.iterator]: () => set.keys() };
}
