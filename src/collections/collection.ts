import { demand, fail, show } from '../errors';
import type { HashingStrategy } from '../identity/strategy';
import { type CellsType, Table } from './table';

// Gives iterators the helpers, such as map and take, on runtimes that have them.
const ITERATOR = /* @__PURE__ */ (() =>
  Object.getPrototypeOf(Object.getPrototypeOf([].values())) as object)();

/** What every collection has: keys in insertion order, told apart by a strategy. */
export abstract class Collection<K> {
  /** @internal */
  protected readonly table: Table<K>;

  /** @internal */
  constructor(strategy: HashingStrategy<K>, keyType?: CellsType<K>) {
    this.table = new Table(strategy, keyType);
  }

  abstract readonly [Symbol.toStringTag]: string;

  /** What tells the keys apart. */
  get strategy(): HashingStrategy<K> {
    return this.table.strategy;
  }

  /** How many keys there are. */
  get size(): number {
    return this.table.size;
  }

  /** Whether an equal key is held. */
  has(key: K): boolean {
    return this.table.find(key) >= 0;
  }

  /** Deletes an equal key, and returns whether there was one. */
  delete(key: K): boolean {
    const position = this.table.find(key);
    if (position >= 0) this.table.removeAt(position);
    return position >= 0;
  }

  /** Deletes every key. */
  clear(): void {
    this.table.clear();
  }

  /** The keys, in insertion order. */
  keys(): MapIterator<K> {
    return this.iterate((position) => this.table.keys.cells[position]);
  }

  /** Makes room for this many entries in all, so that adding them does not resize. */
  reserve(capacity: number): this {
    demand(Number.isInteger(capacity) && capacity >= 0, 'A capacity is a whole number', capacity);
    this.table.reserve(capacity);
    return this;
  }

  /** Gives back all spare room. Most of it is given back anyway after a mass removal. */
  trim(): this {
    this.table.resize(this.size);
    return this;
  }

  /** Throws `KEY_MUTATED`, naming the key, if one was changed while held and so cannot be found. */
  verify(): void {
    const { table } = this;
    const advance = table.cursor();
    for (let position = advance(); position >= 0; position = advance()) {
      const key = table.keys.cells[position];
      if (table.find(key) !== position) {
        fail(
          'KEY_MUTATED',
          `The key ${show(key)} was changed while held. Delete a key before changing it.`,
        );
      }
    }
  }

  /** @internal Node prints what this returns: a native collection under our name. */
  [Symbol.for('nodejs.util.inspect.custom')](): object {
    return Object.defineProperty(this.toNative(), Symbol.toStringTag, {
      value: this[Symbol.toStringTag],
    });
  }

  /** @internal */
  protected abstract toNative(): Set<unknown> | Map<unknown, unknown>;

  /** @internal Like a native iterator, it has no `return`, so a `break` does not close it. */
  protected iterate<V>(read: (position: number) => V): MapIterator<V> {
    const advance = this.table.cursor();
    const next = (): IteratorResult<V, undefined> => {
      const position = advance();
      return position < 0
        ? { value: undefined, done: true }
        : { value: read(position), done: false };
    };
    return { __proto__: ITERATOR, next } as Iterator<V> as MapIterator<V>;
  }

  /** @internal */
  protected removeWhere(test: (position: number) => boolean): number {
    const { table } = this;
    const advance = table.cursor();
    let count = 0;
    for (let position = advance(); position >= 0; position = advance()) {
      const key = table.keys.cells[position];
      if (!test(position)) continue;
      count++;
      // By position where possible, which also works for a key that was mutated.
      if (table.isLive(position) && Object.is(table.keys.cells[position], key)) {
        table.removeAt(position);
      } else this.delete(key);
    }
    return count;
  }
}
