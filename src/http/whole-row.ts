// A PUT replaces the row, so one that was only partly loaded is completed first.
import type { Fields } from '../identity/kind';
import { structural } from '../identity/structural';
import { StaleRowError } from '../store';
import type { Lock } from './lock';
import { type Resource, UNREADABLE } from './resource';

/** The server's row with the edit in it, or the entity as it is if the server serves no such row. */
export async function wholeRowFor<T extends object, B>(
  resource: Resource<T, B>,
  lock: Lock<T, B>,
  entity: T,
  original: T,
): Promise<T> {
  // A 404 may be that of a server with no route for this GET.
  const row = await resource.readAgain(original, [404, ...UNREADABLE]);
  if (row === undefined) return entity;
  if (row === null || lock.isBehind(row)) throw new StaleRowError(row);

  const [base, current, remote] = [original, entity, row] as Fields[];
  const edited = Object.keys({ ...base, ...current }).filter(
    (field) => !structural.equals(base[field], current[field]),
  );
  const changedRemotely = (field: string): boolean =>
    Object.hasOwn(base, field) && !structural.equals(base[field], remote[field]);
  // Only the store can tell whether the two changes merge.
  if (edited.some(changedRemotely)) throw new StaleRowError(row);

  // A field that the user deleted becomes undefined, which JSON leaves out.
  const edits = Object.fromEntries(edited.map((field) => [field, current[field]]));
  const prototype = Object.getPrototypeOf(entity) as object | null;
  return Object.setPrototypeOf({ ...row, ...edits }, prototype) as T;
}
