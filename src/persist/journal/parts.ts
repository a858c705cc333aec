// An act is on a top-level field. But two tabs that do not see each other may edit `address.city` and
// `address.zip`, and each holds an old value of the other's part. The values alone cannot tell which of
// them is old, so the act also says when each part was edited.
import { isPlain } from '../../identity/kind';
import { copyPaths, differences, type Tick, valueAt } from '../../store/port';
import type { Act, PartEdit } from './entry';

/** What one act of the user has made of an entity. */
interface Change<T> {
  readonly before: T | undefined;
  readonly after: T;
  readonly at: Tick;
}

/** The parts of a field that a change has edited. Undefined for a field that has never had parts. */
export function partsEdited<T>(
  { before, after, at }: Change<T>,
  field: string,
  lastAct: Act | undefined,
): PartEdit[] | undefined {
  if (!before) return undefined;
  const [from, to] = [valueAt(before, [field]), valueAt(after, [field])];
  if (isPlain(from) && isPlain(to)) return differences(from, to).map((path) => ({ path, at }));
  return isPlain(from) || isPlain(to) || lastAct?.parts ? [{ path: [], at }] : undefined;
}

/** The latest edit of each path, oldest first. Of two that are the same edit, the first is taken. */
export function latestOfEachPath<P extends PartEdit>(edits: readonly P[]): P[] {
  const latest = new Map<string, P>();
  for (const edit of edits) {
    const name = JSON.stringify(edit.path);
    if (edit.at > (latest.get(name)?.at ?? -Infinity)) latest.set(name, edit);
  }
  return [...latest.values()].sort((a, b) => a.at - b.at);
}

/** `entity`, in which each part of the field has the value of the side that edited it last. */
export function withLatestParts<T>(
  entity: T,
  field: string,
  sides: readonly { readonly act: Act; readonly current: T }[],
): T {
  // A side with no parts has not said what it edited, and may have edited any.
  if (!sides.every(({ act }) => act.parts)) return entity;
  const edits = sides.flatMap(({ act: { parts = [] }, current }) =>
    parts.map((part) => ({ ...part, current })),
  );
  let result = entity;
  for (const { path, current } of latestOfEachPath(edits)) {
    result = copyPaths(result, current, [[field, ...path]]);
  }
  return result;
}
