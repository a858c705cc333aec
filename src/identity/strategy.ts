import { demand } from '../errors';

/**
 * Says which values are the same. Values that are equal must hash alike; any finite number is a
 * valid hash, and a constant one is slow but right.
 */
export interface HashingStrategy<in T> {
  /** Any finite number. Equal values must give the same one. */
  hash(value: T): number;
  /** Whether the two are the same. It must be reflexive, symmetric and transitive. */
  equals(a: T, b: T): boolean;
}

/** One component of an identity: a field, or the result of a key function. */
export interface KeyPart {
  readonly field?: string;
  readonly read: (value: unknown) => unknown;
  readonly strategy: HashingStrategy<unknown>;
}

/** A strategy that shows its parts, so that a store can name a missing one and take bare ids. */
export interface KeyedStrategy<T> extends HashingStrategy<T> {
  readonly parts?: readonly KeyPart[];
}

/** Says whether a value changed: a function, or a strategy whose `equals` is used. */
export type Equality<T> = ((a: T, b: T) => boolean) | HashingStrategy<T>;

export function toEquals<T>(equality: Equality<T>): (a: T, b: T) => boolean {
  if (typeof equality === 'function') return equality;
  demandStrategy(equality);
  return (a, b) => equality.equals(a, b);
}

export function demandStrategy(strategy: unknown): void {
  const { hash, equals } = (strategy ?? {}) as Partial<HashingStrategy<unknown>>;
  demand(
    typeof hash === 'function' && typeof equals === 'function',
    "A strategy has hash and equals, as byFields('id') does",
    strategy,
  );
}
