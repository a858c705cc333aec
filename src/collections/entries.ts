import { demand } from '../errors';

/** Visits the entries given to a constructor. Like a native `Map`, it refuses a primitive, such as text. */
export function forEachEntry<K, V>(
  entries: Iterable<readonly [K, V]> | null | undefined,
  visit: (key: K, value: V) => void,
): void {
  for (const entry of entries ?? []) {
    demand(Object(entry) === entry, 'An entry is a [key, value] pair', entry);
    const [key, value] = entry;
    visit(key, value);
  }
}
