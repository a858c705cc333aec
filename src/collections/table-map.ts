import type { HashingStrategy } from '../identity/strategy';
import { Collection } from './collection';
import type { CellsType, Column } from './table';

/** What the maps have in common: one value beside each key. */
export abstract class TableMap<K, V> extends Collection<K> {
  /** @internal */
  protected readonly column: Column<V>;

  /** @internal */
  constructor(strategy: HashingStrategy<K>, keyType?: CellsType<K>, valueType?: CellsType<V>) {
    super(strategy, keyType);
    this.column = this.table.addColumn(valueType);
  }

  /** An existing entry keeps its key object and its place. */
  set(key: K, value: V): this {
    const position = this.table.insert(key);
    this.column.cells[position] = value;
    return this;
  }

  /** The key's value, which is set to `value` first if the key is absent. */
  getOrInsert(key: K, value: V): V {
    return this.getOrInsertComputed(key, () => value);
  }

  /** As `getOrInsert`, but the value is computed only if the key is absent. */
  getOrInsertComputed(key: K, compute: (key: K) => V): V {
    let position = this.table.find(key);
    if (position < 0) {
      this.set(key, compute(key));
      position = this.table.find(key);
    }
    return this.column.cells[position];
  }

  /** Deletes the entries that pass the test, and returns how many there were. */
  deleteIf(test: (value: V, key: K) => boolean): number {
    return this.removeWhere((at) => test(this.column.cells[at], this.table.keys.cells[at]));
  }

  /** The values, in the order of their keys. */
  values(): MapIterator<V> {
    return this.iterate((position) => this.column.cells[position]);
  }

  /** The `[key, value]` pairs, in insertion order. */
  entries(): MapIterator<[K, V]> {
    return this.iterate((position) => [
      this.table.keys.cells[position],
      this.column.cells[position],
    ]);
  }

  /** The same as `entries`. */
  [Symbol.iterator](): MapIterator<[K, V]> {
    return this.entries();
  }

  /** Visits each entry, in insertion order. */
  forEach(visit: (value: V, key: K, map: this) => void, thisArg?: unknown): void {
    for (const [key, value] of this) visit.call(thisArg, value, key, this);
  }

  /** @internal */
  protected toNative(): Map<K, V> {
    return new Map(this);
  }
}
