import { demand, fail, show } from '../errors';
import type { HashingStrategy } from '../identity/strategy';
import type { Cells, CellsType } from './table';
import { TableMap } from './table-map';

/** A typed array's constructor, such as `Float32Array` or `BigInt64Array`. */
export type NumberArrayType<N extends number | bigint> = {
  readonly BYTES_PER_ELEMENT: number;
  readonly name: string;
  readonly prototype: { [index: number]: N };
};

/** Tells which numbers one kind of typed array can hold, by trying. */
export class Range<N extends number | bigint> {
  readonly type: CellsType<N>;
  readonly zero: N;
  readonly #cell: Cells<N>;
  readonly #isFloat: boolean;

  constructor(type = Float64Array as NumberArrayType<number> as NumberArrayType<N>) {
    demand(type?.BYTES_PER_ELEMENT, 'A typed array class, such as Float64Array, is wanted', type);
    this.type = type as unknown as CellsType<N>;
    this.#cell = new this.type(1);
    this.zero = this.#cell[0];
    this.#isFloat = type.name.startsWith('Float');
  }

  /** With `mayRound`, a float array takes whatever does not overflow. */
  check(number: N, role: 'key' | 'value', mayRound: boolean): N {
    if (typeof number === typeof this.zero) {
      this.#cell[0] = number;
      const held = this.#cell[0];
      if (held === number) return held;
      if (this.#isFloat && Number.isNaN(number)) return held;
      if (this.#isFloat && mayRound && Number.isFinite(held)) return held;
    }
    const rounding = this.#isFloat && !mayRound ? ', or round it first' : '';
    const shown = typeof number === 'bigint' ? `${number}n` : show(number);
    fail(
      'OUT_OF_RANGE',
      `${this.type.name} cannot hold the ${role} ${shown}. Use another array type${rounding}.`,
    );
  }
}

/** The options of `Tally`, which `NumberMap` shares. */
export interface TallyOptions<V extends number | bigint, M> {
  /** `Float64Array` by default. */
  values?: NumberArrayType<V>;
  /** What `get` returns for an absent key. */
  missing?: M;
}

/** A map whose values lie in a typed array. */
export abstract class TypedMap<K, V extends number | bigint, M> extends TableMap<K, V> {
  /** What `get` returns for an absent key. */
  readonly missing: M;
  readonly #range: Range<V>;

  /** @internal */
  constructor(
    strategy: HashingStrategy<K>,
    keyType: CellsType<K> | undefined,
    range: Range<V>,
    missing: M,
  ) {
    super(strategy, keyType, range.type);
    this.#range = range;
    this.missing = missing;
  }

  /** The key's value, or the `missing` value if the key is absent. */
  get(key: K): V | M {
    const position = this.table.find(key);
    return position < 0 ? this.missing : this.column.cells[position];
  }

  /** Throws `OUT_OF_RANGE` for what the array cannot hold. Only a float value may be rounded. */
  override set(key: K, value: V): this {
    return super.set(key, this.#range.check(value, 'value', true));
  }

  /** Adds to the key's value, counting from 0 if it is absent. Returns the new value. */
  increment(key: K, amount?: V): V {
    const step = amount ?? ((typeof this.#range.zero === 'bigint' ? 1n : 1) as V);
    return this.adjustOrPut(key, step, step);
  }

  /** Adds `amount` to the key's value, or sets `initial` if it is absent. Returns the new value. */
  adjustOrPut(key: K, amount: V, initial: V): V {
    const position = this.table.find(key);
    if (position < 0) return this.getOrInsert(key, initial);
    const { cells } = this.column;
    const isAddable = typeof amount === typeof this.#range.zero;
    const sum = isAddable ? (((cells[position] as number) + (amount as number)) as V) : amount;
    const held = this.#range.check(sum, 'value', true);
    cells[position] = held;
    return held;
  }

  /** Replaces every value. If one result is out of range, none is stored. */
  transformValues(transform: (value: V, key: K) => V): this {
    const results = Array.from(
      this,
      ([key, value]) => [key, this.#range.check(transform(value, key), 'value', true)] as const,
    );
    for (const [key, value] of results) super.set(key, value);
    return this;
  }

  /** Keeps only the entries that pass the test, and returns how many were deleted. */
  retain(test: (value: V, key: K) => boolean): number {
    return this.deleteIf((value, key) => !test(value, key));
  }
}
