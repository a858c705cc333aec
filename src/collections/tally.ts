import type { HashingStrategy } from '../identity/strategy';
import { checkEntry } from './entries';
import { Range, type TallyOptions, TypedMap } from './typed-map';

/** Counts or sums by any key, in a typed array. An absent key reads as 0 unless `missing` is set. */
export class Tally<K, V extends number | bigint = number, M = V> extends TypedMap<K, V, M> {
  readonly #options: TallyOptions<V, M>;

  constructor(
    strategy: HashingStrategy<K>,
    options: TallyOptions<V, M> = {},
    entries?: Iterable<readonly [K, NoInfer<V>]> | null,
  ) {
    const values = new Range(options.values);
    super(strategy, undefined, values, ('missing' in options ? options.missing : values.zero) as M);
    this.#options = { ...options };
    for (const entry of entries ?? []) {
      checkEntry(entry);
      const [key, value] = entry;
      this.set(key, value);
    }
  }

  /** The name under which it is printed. */
  get [Symbol.toStringTag](): string {
    return 'Tally';
  }

  /** A shallow copy with the same strategy and options. */
  clone(): Tally<K, V, M> {
    return new Tally(this.strategy, this.#options, this);
  }
}
