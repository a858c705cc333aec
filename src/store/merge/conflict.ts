import { deepEqual } from '../../identity/equal';
import { copyPaths, type Path } from './paths';
import type { Rules } from './rules';

/** An edit that disagrees with what the server said. The local side stays visible meanwhile. */
export interface Conflict<T> {
  /** What each side did to the entity. */
  readonly kind: 'both-modified' | 'both-added' | 'removed-locally' | 'removed-remotely';
  /**
   * The base: what both sides started from. It is not `store.original(ref)`, which is `remote` by
   * now. Undefined if both added the entity.
   */
  readonly original: T | undefined;
  /** Undefined if the user removed the entity. */
  readonly local: T | undefined;
  /** Undefined if the server removed the entity. */
  readonly remote: T | undefined;
  /** The values in dispute. Against a removal, those that the other side changed. */
  readonly paths: readonly Path[];
}

/** The side that wins what is in dispute, or the entity to show in place of both. */
export type Resolution<T> = 'local' | 'remote' | T;

/** What the store keeps of a conflict, beside the two sides. */
export interface OpenConflict<T> {
  readonly base: T | undefined;
  readonly paths: readonly Path[];
  /**
   * Present when a path names a `listBy` array. The remote row, with the base's values only in the
   * children that are in dispute, so that the others can go on changing.
   */
  readonly listBase?: T | undefined;
}

/** The two sides of an entity. On either, `undefined` means that it does not exist there. */
export interface Edit<T> {
  /** What the server last said. */
  readonly original: T | undefined;
  /** What the user sees. */
  readonly current: T | undefined;
  readonly conflict?: OpenConflict<T> | undefined;
}

/** An edit's conflict as users see it. */
export function conflictOf<T extends object>(
  rules: Rules<T>,
  { original, current, conflict }: Edit<T>,
): Conflict<T> | undefined {
  if (!conflict) return undefined;
  const { base } = conflict;
  const sides = { original: base, local: current, remote: original };
  if (current && original) {
    return { kind: base ? 'both-modified' : 'both-added', ...sides, paths: conflict.paths };
  }
  const paths = rules.differences(base ?? {}, current ?? original);
  return { kind: current ? 'removed-remotely' : 'removed-locally', ...sides, paths };
}

export function sameConflict<T>(a: Conflict<T>, b: Conflict<T>): boolean {
  return a.local === b.local && a.remote === b.remote && deepEqual(a, b);
}

/** The current value once the server has won what is in dispute. The user's other edits stay. */
export function takeRemote<T extends object>(
  rules: Rules<T>,
  { original, current, conflict }: Edit<T>,
): T | undefined {
  if (!current || !original || !conflict) return original;
  const { listBase, paths } = conflict;
  const source = listBase
    ? rules.merge(listBase, current, original, { winner: 'remote' }).value
    : original;
  return rules.share(current, copyPaths(current, source, paths));
}

/** One conflict over the paths of both. Where they share a path, the earlier one's base holds. */
export function joinConflicts<T>(
  earlier: OpenConflict<T> | undefined,
  later: OpenConflict<T> | undefined,
): OpenConflict<T> | undefined {
  if (!earlier || !later) return earlier ?? later;
  const added = later.paths.filter((path) => !earlier.paths.some((each) => deepEqual(each, path)));
  const joined = (first: T | undefined, second: T | undefined): T | undefined =>
    first && copyPaths(first, second, added);
  const hasList = earlier.listBase ?? later.listBase;
  return {
    base: joined(earlier.base, later.base),
    paths: [...earlier.paths, ...added],
    ...(hasList && {
      listBase: joined(earlier.listBase ?? earlier.base, later.listBase ?? later.base),
    }),
  };
}

/** The edit's conflict, less the paths on which the two sides have come to agree. */
export function remainingConflict<T extends object>(
  rules: Rules<T>,
  edit: Edit<T>,
): OpenConflict<T> | undefined {
  const { original, current, conflict } = edit;
  if (!conflict || !original || !current) return conflict;
  const theirs = takeRemote(rules, edit);
  const paths = conflict.paths.filter((path) => !rules.agreeAt(theirs, current, path));
  if (paths.length === conflict.paths.length) return conflict;
  return paths.length ? { ...conflict, paths } : undefined;
}
