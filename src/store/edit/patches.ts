import { demand } from '../../errors';
import { type Fields, isPlain } from '../../identity/kind';
import { ABSENT, fieldOf } from '../merge/fields';
import { differences, valueAt } from '../merge/paths';

/** One step of an RFC 6902 patch. */
export type JsonPatchOperation =
  | {
      /** Sets a value that was absent, or one that was there. */
      op: 'add' | 'replace';
      /** A JSON Pointer, such as `/address/city`. */
      path: string;
      /** The new value, as JSON has it. */
      value: unknown;
    }
  | {
      /** Deletes a value. */
      op: 'remove';
      /** A JSON Pointer. */
      path: string;
    };

/** The value as the server sees it: dates as text, undefined fields left out. */
function asJson(value: unknown): unknown {
  return JSON.parse(JSON.stringify(value) ?? 'null');
}

/** The JSON Patch (RFC 6902) from one value to another. A changed array is replaced whole. */
export function toJsonPatch<T>(before: T, after: T): JsonPatchOperation[] {
  const [from, to] = [asJson(before), asJson(after)];
  return differences(from, to).map((fields) => {
    const path = fields
      .map((field) => `/${field.replaceAll('~', '~0').replaceAll('/', '~1')}`)
      .join('');
    const value = valueAt(to, fields);
    if (value === ABSENT) return { op: 'remove', path };
    return { op: valueAt(from, fields) === ABSENT ? 'add' : 'replace', path, value };
  });
}

/**
 * The JSON Merge Patch (RFC 7396) from one object to another. In that format null removes a field,
 * so it cannot set one to null: use `toJsonPatch` where the two differ to your server.
 */
export function toMergePatch<T extends object>(before: T, after: T): Record<string, unknown> {
  const [from, to] = [asJson(before), asJson(after)];
  demand(isPlain(to), 'A merge patch is made between objects', after);
  return mergePatch(from, to) as Fields;
}

function mergePatch(from: unknown, to: unknown): unknown {
  if (!isPlain(from) || !isPlain(to)) return to === ABSENT ? null : to;
  const changed = new Set(differences(from, to).map(([field]) => field));
  return Object.fromEntries(
    [...changed].map((field) => [field, mergePatch(fieldOf(from, field), fieldOf(to, field))]),
  );
}
