import { hasFields } from '../../identity/kind';
import { valueAt } from '../../store/port';
import type { Codec } from '../codec';
import { toText } from '../values';
import type { Entry } from './entry';
import { withFields } from './fields';
import { storedEntryOf } from './stored-entry';

/** Throws if the entity, or a save of it that has no answer yet, holds what cannot be encoded. */
export function encodeEntry<T extends object>(codec: Codec<T>, entry: Entry<T>): string {
  try {
    return codec.encode(2, storedEntryOf(entry));
  } catch {
    return codec.encode(2, storedEntryOf(withEncodableTrail(entry)));
  }
}

/**
 * A trail remembers values that the entity may no longer have, such as a Blob that the server has
 * turned into a URL. One that cannot be encoded gives way to what the entity has now.
 */
function withEncodableTrail<T extends object>(entry: Entry<T>): Entry<T> {
  const { trail, edit } = entry;
  const wanted = mended(trail.wanted, edit.current ?? edit.original);
  const savedRow = mended(trail.savedRow, edit.original ?? edit.current);
  return { ...entry, trail: { ...trail, wanted, savedRow } };
}

function mended<T extends object>(past: T | undefined, present: T | undefined): T | undefined {
  if (!past || !present || isEncodable(past)) return past;
  const fields = hasFields(past) ? Object.keys(past) : [];
  const unencodable = fields.filter((field) => !isEncodable(valueAt(past, [field])));
  return withFields(past, present, unencodable);
}

function isEncodable(value: unknown): boolean {
  try {
    toText(value);
    return true;
  } catch {
    return false;
  }
}
