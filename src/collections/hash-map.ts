import type { HashingStrategy } from '../identity/strategy';
import { checkEntry } from './entries';
import { TableMap } from './table-map';

/** A `Map` whose keys are told apart by a strategy. */
export class HashMap<K, V> extends TableMap<K, V> {
  constructor(strategy: HashingStrategy<K>, entries?: Iterable<readonly [K, V]> | null) {
    super(strategy);
    for (const entry of entries ?? []) {
      checkEntry(entry);
      const [key, value] = entry;
      this.set(key, value);
    }
  }

  /** The name under which it is printed. */
  get [Symbol.toStringTag](): string {
    return 'HashMap';
  }

  /** The value under an equal key, if there is one. */
  get(key: K): V | undefined {
    const position = this.table.find(key);
    return position < 0 ? undefined : this.column.cells[position];
  }

  /** A shallow copy with the same strategy. */
  clone(): HashMap<K, V> {
    return new HashMap(this.strategy, this);
  }
}
