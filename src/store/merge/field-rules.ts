import { demand } from '../../errors';
import { deepEqual } from '../../identity/equal';
import { hasFields, isObject } from '../../identity/kind';
import { type Equality, type HashingStrategy, toEquals } from '../../identity/strategy';
import { ABSENT, fieldNames, fieldOf } from './fields';

/** What `listBy` returns: the rule for an array of children. */
export interface ListBy<in C> {
  /** Says which child an element is. */
  readonly identity: HashingStrategy<C>;
}

/** For some fields of `T`, what says when that field is unchanged, or `listBy` for an array. */
export type FieldOptions<T> = {
  readonly [K in keyof T]?:
    | Equality<NonNullable<T[K]>>
    | (NonNullable<T[K]> extends readonly (infer C)[] ? ListBy<C> : never);
};

/** Which side's value a merge takes where both changed it. */
export type Winner = 'local' | 'remote' | 'base';

/** The values that go into a merge. */
export interface Sides<V> {
  readonly base: V;
  readonly local: V;
  readonly remote: V;
  /** Only when `remote` is the reply to a save of `base`: the original that the save was made from. */
  readonly beforeSave?: { readonly value: unknown } | undefined;
}

/** What `listBy` adds to a rule. It brings its own code, so that other bundles do not carry that. */
interface ListRule {
  merge(sides: Sides<unknown[]>, winner: Winner): { value: unknown[]; isDisputed: boolean };
  share(held: unknown[], next: unknown[]): unknown[];
  /** Whether `echo` is what a server would give back for `sent`, with ids for its new children. */
  isEchoOf(sent: unknown[], echo: unknown[]): boolean;
}

export interface FieldRule {
  readonly equals: (a: unknown, b: unknown) => boolean;
  readonly list?: ListRule;
}

/** By the name of a top-level field. */
export type FieldRules = ReadonlyMap<string, FieldRule>;

/** Where a `ListBy` keeps its rule. Registered, so that the ESM and CJS builds work together. */
export const RULE = /* @__PURE__ */ Symbol.for('samekey.rule');

export function toFieldRules(options: unknown): FieldRules {
  demand(
    options === undefined || (isObject(options) && !Array.isArray(options)),
    'fields is an object with a strategy for each field',
    options,
  );
  const given = Object.entries(options ?? {}).filter(([, option]) => option !== undefined);
  return new Map(given.map(([field, option]) => [field, toFieldRule(option)]));
}

function toFieldRule(option: unknown): FieldRule {
  if (isObject(option) && RULE in option) return option[RULE] as FieldRule;
  const equals = toEquals(option as Equality<unknown>);
  // A strategy never sees an empty field. `byKey(Number)` would take null for 0, and drop that edit.
  return { equals: (a, b) => (isEmpty(a) || isEmpty(b) ? a === b : a === b || equals(a, b)) };
}

function isEmpty(value: unknown): boolean {
  return value == null || value === ABSENT;
}

/** Structural equality, but for the fields that have a rule. */
export function equalByRules(rules: FieldRules, a: unknown, b: unknown): boolean {
  if (a === b) return true;
  if (!rules.size || !hasFields(a) || !hasFields(b)) return deepEqual(a, b);
  if (Object.getPrototypeOf(a) !== Object.getPrototypeOf(b)) return deepEqual(a, b);
  return fieldNames(a, b).every((field) => {
    const equals = rules.get(field)?.equals ?? deepEqual;
    return equals(fieldOf(a, field), fieldOf(b, field));
  });
}
