import type { HashingStrategy } from '../identity/strategy';
import { structural } from '../identity/structural';
import { Collection } from './collection';
import { checkEntry } from './entries';
import type { Column } from './table';

/** Maps each key to a list of values. A key is held for as long as it has a value. */
export class HashMultimap<K, V> extends Collection<K> {
  readonly #lists: Column<V[]> = this.table.addColumn();
  #valueCount = 0;

  constructor(strategy: HashingStrategy<K>, entries?: Iterable<readonly [K, V]> | null) {
    super(strategy);
    for (const entry of entries ?? []) {
      checkEntry(entry);
      const [key, value] = entry;
      this.add(key, value);
    }
  }

  /** The name under which it is printed. */
  get [Symbol.toStringTag](): string {
    return 'HashMultimap';
  }

  /** The number of values under all keys. `size` counts the keys. */
  get valueCount(): number {
    return this.#valueCount;
  }

  /** Appends a value, even if the key has an equal one. */
  add(key: K, value: V): this {
    const position = this.table.insert(key);
    const { cells } = this.#lists;
    cells[position] ??= [];
    cells[position].push(value);
    this.#valueCount++;
    return this;
  }

  /** A copy of the key's values. Empty if the key is absent. */
  get(key: K): V[] {
    return [...this.#listOf(key)];
  }

  /** Deletes the key with all its values. */
  override delete(key: K): boolean {
    this.#valueCount -= this.#listOf(key).length;
    return super.delete(key);
  }

  /** Deletes the first of the key's values that equals this one. */
  deleteValue(key: K, value: V, values: HashingStrategy<V> = structural): boolean {
    const list = this.#listOf(key);
    const index = list.findIndex((held) => values.equals(held, value));
    if (index < 0) return false;
    list.splice(index, 1);
    this.#valueCount--;
    if (list.length === 0) super.delete(key);
    return true;
  }

  /** Deletes every key and its values. */
  override clear(): void {
    this.#valueCount = 0;
    super.clear();
  }

  /** Each key with a copy of its values. */
  groups(): MapIterator<[K, V[]]> {
    return this.iterate((at) => [this.table.keys.cells[at], [...this.#lists.cells[at]]]);
  }

  /** All values, key by key. */
  *values(): IterableIterator<V> {
    for (const [, values] of this.groups()) yield* values;
  }

  /** One entry for each value. */
  *entries(): IterableIterator<[K, V]> {
    for (const [key, values] of this.groups()) for (const value of values) yield [key, value];
  }

  /** The same as `entries`. */
  [Symbol.iterator](): IterableIterator<[K, V]> {
    return this.entries();
  }

  /** A copy with the same strategy and lists of its own. */
  clone(): HashMultimap<K, V> {
    return new HashMultimap(this.strategy, this);
  }

  /** @internal */
  protected toNative(): Map<K, V[]> {
    return new Map(this.groups());
  }

  #listOf(key: K): V[] {
    const position = this.table.find(key);
    return position < 0 ? [] : this.#lists.cells[position];
  }
}
