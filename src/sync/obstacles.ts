import { reasonOf, SamekeyError, show } from '../errors';
import type { Edit, Handle, SaveScope } from '../store/port';
import type { Link } from './link';
import type { AnyPort } from './stores';

/** Removals that wait for each other. One of them has to go first, so none is held back. */
export const removalsInCycles = /* @__PURE__ */ new WeakSet<Edit<object>>();

/** Why a child cannot be sent now, if it cannot. */
export function obstacleToChild(
  link: Link,
  handle: Handle,
  scope: SaveScope,
): SamekeyError | undefined {
  const { child, field, parent } = link;
  const entity = child.current(handle);
  if (!entity) return undefined;
  try {
    link.refsIn(entity).forEach((ref) => link.keyOf(ref));
  } catch (cause) {
    const message = `Its "${field}" must hold a ref, null or an array of refs. ${reasonOf(cause)}`;
    return new SamekeyError('INVALID_ARGUMENT', message, { cause });
  }

  const isMissing = (key: unknown): boolean => !scope.isSentAlong?.(parent, link.parentOf(key));
  // An entity with private state cannot be given the real id.
  const isOutdated = (key: unknown): boolean => link.realKeyFor(key) !== undefined;
  const [key] = [
    ...link.unsavedKeysOf(handle).filter(isMissing),
    ...link.keysIn(entity).filter(isOutdated),
  ];
  if (key === undefined) return undefined;
  return new SamekeyError(
    'UNSAVED_REFERENCE',
    `Its "${field}" names ${show(key)}, ${stateOfParent(link, key)}`,
  );
}

function stateOfParent(link: Link, key: unknown): string {
  const handle = link.parentOf(key);
  if (link.realKeyFor(key) !== undefined) return 'which has another id now. Set the field to that.';
  if (!link.parent.current(handle)) return 'which was withdrawn. Name another, or remove this too.';
  if (link.parent.saveRecord(handle)?.status === 'failed') return 'which could not be saved.';
  return 'which is not saved yet. Save that first, or both with saveAll. In a cycle of new entities, leave one field null until then.';
}

/** Why a parent cannot be removed now, if it cannot. */
export function obstacleToParent(
  link: Link,
  handle: Handle,
  scope: SaveScope,
): SamekeyError | undefined {
  const { child, parent } = link;
  const edit = parent.edit(handle);
  if (!edit || edit.current || removalsInCycles.has(edit)) return undefined;
  const first = link.childrenLeaving(handle).find((each) => !scope.isSentAlong?.(child, each));
  if (first === undefined) return undefined;
  const name = `Entity ${show(child.keying.brief(child.keysOf(first)[0]))}`;
  const message = `${name} still names it in "${link.field}" on the server. Save that first, or both with saveAll.`;
  return new SamekeyError('UNSAVED_REFERENCE', message);
}

export function isHeldBack(port: AnyPort, handle: Handle): boolean {
  const error = port.saveRecord(handle)?.error as Partial<SamekeyError> | undefined;
  return error?.code === 'UNSAVED_REFERENCE';
}
