import { demand } from '../errors';

/** Refuses a primitive as a native `Map` does. Text would otherwise be taken apart into letters. */
export function checkEntry(entry: unknown): void {
  demand(typeof entry === 'object' && entry !== null, 'An entry is a [key, value] pair', entry);
}
