/** One item as it was and as it is. */
export interface Modification<T> {
  /** The earlier value. */
  readonly before: T;
  /** The later value. */
  readonly after: T;
}

/** The net difference between two states, by identity. */
export interface ChangeSet<T> {
  /** The items that only the later state has. */
  readonly added: readonly T[];
  /** The items that both states have, with different values. */
  readonly modified: readonly Modification<T>[];
  /** The items that only the earlier state has, as they were. */
  readonly removed: readonly T[];
}

/** A change set that is still being filled. */
type Changes<T> = { readonly [K in keyof ChangeSet<T>]: ChangeSet<T>[K][number][] };

export function noChanges<T>(): Changes<T> {
  return { added: [], modified: [], removed: [] };
}

/** `undefined` stands for "not there". */
export function noteChange<T>(into: Changes<T>, before: T | undefined, after: T | undefined): void {
  if (before === undefined) {
    if (after !== undefined) into.added.push(after);
  } else if (after === undefined) into.removed.push(before);
  else if (before !== after) into.modified.push({ before, after });
}

export function countChanges({ added, modified, removed }: ChangeSet<unknown>): number {
  return added.length + modified.length + removed.length;
}

export function sameItems<T>(
  a: readonly T[],
  b: readonly T[],
  same: (a: T, b: T) => boolean = Object.is,
): boolean {
  if (a === b) return true;
  if (a.length !== b.length) return false;
  for (let i = 0; i < a.length; i++) if (!same(a[i], b[i])) return false;
  return true;
}

/** Whether two change sets hold the very same objects. */
export function sameChanges<T>(a: ChangeSet<T>, b: ChangeSet<T>): boolean {
  return (
    sameItems(a.added, b.added) &&
    sameItems(a.removed, b.removed) &&
    sameItems(a.modified, b.modified, (x, y) => x.before === y.before && x.after === y.after)
  );
}
