import { deepEqual } from '../../identity/equal';
import { isEchoOf } from './echo';
import type { FieldRules, Sides, Winner } from './field-rules';
import { ABSENT, asClassOf, fieldNames, fieldOf, opensAt } from './fields';
import type { Path } from './paths';

export interface Merged<T> {
  readonly value: T;
  /** Where both sides changed a value, and differently. */
  readonly disputes: Path[];
}

/** Merges three ways, field by field, into plain objects and into arrays that have `listBy`. */
export function merge(rules: FieldRules, sides: Sides<unknown>, winner: Winner): Merged<unknown> {
  const disputes: Path[] = [];
  const ancestors: unknown[] = [];

  const visit = (here: Sides<unknown>, path: Path): unknown => {
    const { base, local, remote } = here;
    const rule = path.length === 1 ? rules.get(path[0]) : undefined;
    const same = rule?.equals ?? deepEqual;
    if (same(base, remote) || same(local, remote)) return local;
    if (same(base, local)) return remote;

    if (rule?.list && Array.isArray(local) && Array.isArray(remote)) {
      const lists = { ...here, base: Array.isArray(base) ? base : [], local, remote };
      const { value, isDisputed } = rule.list.merge(lists, winner);
      if (isDisputed) disputes.push(path);
      return value;
    }
    if (opensAt(path.length, local) && opensAt(path.length, remote) && !ancestors.includes(local)) {
      return visitFields(here, local, remote, path);
    }
    if (isEchoOf(base, remote) || isServersFormOfSave(here)) return local;
    if (isEchoOf(local, remote)) return remote;
    disputes.push(path);
    return here[winner];
  };

  const visitFields = (here: Sides<unknown>, local: object, remote: object, path: Path): object => {
    ancestors.push(local);
    const entries = fieldNames(local, remote).map((field) => [
      field,
      visit(sidesOfField(here, field), [...path, field]),
    ]);
    ancestors.pop();
    const present = entries.filter(([, value]) => value !== ABSENT);
    return asClassOf(local, Object.fromEntries(present) as object);
  };

  return { value: visit(sides, []), disputes };
}

/** In place of an original, for what the save itself created. */
export const CREATED = /* @__PURE__ */ Symbol();

function sidesOfField(
  { base, local, remote, beforeSave }: Sides<unknown>,
  field: string,
): Sides<unknown> {
  const isCreated = beforeSave?.value === CREATED;
  return {
    base: fieldOf(base, field),
    local: fieldOf(local, field),
    remote: fieldOf(remote, field),
    beforeSave: !beforeSave || isCreated ? beforeSave : { value: fieldOf(beforeSave.value, field) },
  };
}

/**
 * Where a reply differs from a value that the save changed, the server has only normalised it. Where
 * it leaves a value out, it is only short. Anywhere else the difference is a colleague's change.
 */
function isServersFormOfSave({ base, remote, beforeSave }: Sides<unknown>): boolean {
  return !!beforeSave && (remote === ABSENT || !deepEqual(beforeSave.value, base));
}
