import { KeyMap } from '../../../collections/key-map';
import { isObject } from '../../../identity/kind';
import type { KeyedStrategy } from '../../../identity/strategy';
import { structural } from '../../../identity/structural';
import type { FieldRules } from '../field-rules';
import { ABSENT } from '../fields';

/** What one `listBy` knows of its children. */
export interface ChildRules {
  readonly identity: KeyedStrategy<unknown>;
  readonly fields: FieldRules;
}

export type Side = 'base' | 'local' | 'remote' | 'beforeSave';

/** One child, as each side has it. ABSENT where a side lacks it. */
export type Child = Record<Side, unknown>;

/** The children that are alike, and how many of them each side has used. */
interface Alike {
  readonly children: Child[];
  readonly used: Record<Side, number>;
}

export function hasIdentity({ identity }: ChildRules, value: unknown): boolean {
  const { parts } = identity;
  if (value == null) return false;
  if (!parts) return true;
  const keys = parts.map(({ field, read }) => (field && !isObject(value) ? null : read(value)));
  return !keys.includes(undefined) && keys.some((key) => key !== null);
}

/**
 * Lines up the versions of each child: by identity, or by value for those that have none yet. Where
 * one side has several alike, they pair up in order, so that none is lost or doubled.
 */
export class ChildIndex {
  readonly #rules: ChildRules;
  readonly #byIdentity: KeyMap<unknown, Alike>;
  readonly #byValue = new KeyMap<unknown, Alike>(structural);

  constructor(rules: ChildRules) {
    this.#rules = rules;
    this.#byIdentity = new KeyMap(rules.identity);
  }

  /** Takes in one side's array, and returns its children in order. */
  add(side: Side, values: readonly unknown[]): Child[] {
    return Array.from(values, (value) => {
      const index = hasIdentity(this.#rules, value) ? this.#byIdentity : this.#byValue;
      const { children, used } = index.obtain(value, noneAlike);
      children[used[side]] ??= { base: ABSENT, local: ABSENT, remote: ABSENT, beforeSave: ABSENT };
      const child = children[used[side]];
      used[side]++;
      child[side] = value;
      return child;
    });
  }
}

function noneAlike(): Alike {
  return { children: [], used: { base: 0, local: 0, remote: 0, beforeSave: 0 } };
}
