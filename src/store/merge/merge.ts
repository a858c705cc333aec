import { deepEqual } from '../../identity/equal';
import { ABSENT, asClassOf, fieldNames, fieldOf, opensAt } from './fields';
import type { Path } from './paths';

export interface Merged<T> {
  readonly value: T;
  /** Where both sides changed a value, and differently. */
  readonly disputes: Path[];
}

/** Merges three ways, field by field and into plain objects. `local` wins each dispute. */
export function merge<T>(base: unknown, local: T, remote: T): Merged<T> {
  const disputes: Path[] = [];
  const ancestors: unknown[] = [];

  const visit = (was: unknown, mine: unknown, theirs: unknown, path: Path): unknown => {
    if (deepEqual(was, theirs) || deepEqual(mine, theirs)) return mine;
    if (deepEqual(was, mine)) return theirs;
    if (!opensAt(path.length, mine) || !opensAt(path.length, theirs) || ancestors.includes(mine)) {
      disputes.push(path);
      return mine;
    }
    ancestors.push(mine);
    const entries = fieldNames(mine, theirs).map((field) => [
      field,
      visit(fieldOf(was, field), fieldOf(mine, field), fieldOf(theirs, field), [...path, field]),
    ]);
    ancestors.pop();
    const present = entries.filter(([, value]) => value !== ABSENT);
    return asClassOf(mine, Object.fromEntries(present) as object);
  };

  return { value: visit(base, local, remote, []) as T, disputes };
}
