import { fold, hashNumber } from '../identity/hash';
import type { HashingStrategy } from '../identity/strategy';
import { checkEntry } from './entries';
import { type NumberArrayType, Range, type TallyOptions, TypedMap } from './typed-map';

/** The options of `NumberMap`. `missing` is `undefined` by default. */
export interface NumberMapOptions<
  K extends number | bigint,
  V extends number | bigint,
  M,
> extends TallyOptions<V, M> {
  /** `Float64Array` by default. */
  keys?: NumberArrayType<K>;
  /** By default keys are the same as in a native Map: NaN is NaN, and -0 is 0. */
  strategy?: HashingStrategy<NoInfer<K>>;
}

const numeric: HashingStrategy<number | bigint> = {
  hash(key) {
    if (typeof key === 'number') return hashNumber(key);
    if (typeof key !== 'bigint') return 0;
    return fold(fold(0, Number(BigInt.asIntN(32, key))), Number(BigInt.asIntN(32, key >> 32n)));
  },
  equals: (a, b) => a === b || (a !== a && b !== b),
};

/** A map from numbers to numbers, both held in typed arrays of your choice. */
export class NumberMap<
  K extends number | bigint = number,
  V extends number | bigint = number,
  M = undefined,
> extends TypedMap<K, V, M> {
  readonly #options: NumberMapOptions<K, V, M>;
  readonly #keys: Range<K>;

  constructor(
    options: NumberMapOptions<K, V, M> = {},
    entries?: Iterable<readonly [NoInfer<K>, NoInfer<V>]> | null,
  ) {
    const keys = new Range(options.keys);
    const values = new Range(options.values);
    super(options.strategy ?? numeric, keys.type, values, options.missing as M);
    this.#options = { ...options };
    this.#keys = keys;
    for (const entry of entries ?? []) {
      checkEntry(entry);
      const [key, value] = entry;
      this.set(key, value);
    }
  }

  /** The name under which it is printed. */
  get [Symbol.toStringTag](): string {
    return 'NumberMap';
  }

  /** A key must fit its array exactly, or two keys could silently become one. */
  override set(key: K, value: V): this {
    const held = this.#keys.check(key, 'key', false);
    return super.set(held === 0 && this.strategy === numeric ? this.#keys.zero : held, value);
  }

  /** A copy with the same options. */
  clone(): NumberMap<K, V, M> {
    return new NumberMap(this.#options, this);
  }
}
