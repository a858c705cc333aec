import type { Edit, OpenConflict, StorePort } from '../store/port';
import { type Decoded, expectSound, readSide } from './codec';

/** A stored conflict, which has the same form in both formats. */
export function readConflict<T extends object>(
  port: StorePort<T>,
  decoded: Decoded<T>,
  { original, current }: Edit<T>,
  stored: OpenConflict<unknown> | undefined,
): OpenConflict<T> | undefined {
  if (!stored) return undefined;
  expectSound(Array.isArray(stored.paths) && stored.paths.every(Array.isArray), 'a conflict');
  const base = readSide(port, decoded, stored.base);
  const listBase = readSide(port, decoded, stored.listBase);
  // After a migration the fields may have other names.
  const isRenamed = decoded.isOfOlderApp && original && current;
  const paths = isRenamed
    ? port.rules.merge(listBase ?? base, current, original).disputes
    : stored.paths;
  return isRenamed && !paths.length ? undefined : { base, paths, ...(listBase && { listBase }) };
}
