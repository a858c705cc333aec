import type { HashingStrategy } from '../identity/strategy';
import { type Column, Table } from './table';

/** The few map operations that the library itself needs, so that it does not bundle HashMap. */
export class KeyMap<K, V> {
  readonly #table: Table<K>;
  readonly #column: Column<V>;

  constructor(strategy: HashingStrategy<K>) {
    this.#table = new Table(strategy);
    this.#column = this.#table.addColumn();
  }

  get size(): number {
    return this.#table.size;
  }

  get(key: K): V | undefined {
    const position = this.#table.size > 0 ? this.#table.find(key) : -1;
    return position < 0 ? undefined : this.#column.cells[position];
  }

  set(key: K, value: V): this {
    const position = this.#table.insert(key);
    this.#column.cells[position] = value;
    return this;
  }

  /** The value for a key, made if there is none. `make` must not touch this map, or throw. */
  obtain(key: K, make: () => V): V {
    const position = this.#table.insert(key);
    const { cells } = this.#column;
    cells[position] ??= make();
    return cells[position];
  }

  delete(key: K): boolean {
    const position = this.#table.find(key);
    if (position >= 0) this.#table.removeAt(position);
    return position >= 0;
  }

  clear(): void {
    this.#table.clear();
  }

  *values(): Generator<V, undefined> {
    const next = this.#table.cursor();
    for (let at = next(); at >= 0; at = next()) yield this.#column.cells[at];
  }
}
