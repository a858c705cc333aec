import { fold } from '../../identity/hash';
import { checkDepth, elementsOf, type Fields, isObject, kindOf } from '../../identity/kind';

/**
 * A number that changes with anything in the rows, and is the same in every process and after a
 * trip through a storage. `deepHash` is neither: it has a random seed and stops at a few levels.
 * Undefined if the rows hold a cycle, or an object that does not show its state.
 */
export function digestOf(rows: readonly unknown[]): number | undefined {
  try {
    return digestValue(rows, 0);
  } catch {
    return undefined;
  }
}

function digestValue(value: unknown, depth: number): number {
  if (typeof value === 'number' && (value | 0) === value) return fold(fold(1, 0), value);
  if (!isObject(value)) return digestText(typeof value === 'string' ? 2 : 3, String(value));
  checkDepth(depth);
  switch (kindOf(value)) {
    case 'plain':
    case 'instance':
      return digestFields(value as Fields, depth + 1);
    case 'array':
    case 'bytes':
      return digestItems(elementsOf(value), depth + 1);
    case 'Map':
    case 'Set':
      return digestItems([...(value as Iterable<unknown>)], depth + 1);
    case 'Date':
      return digestText(4, String(Number(value)));
    case 'RegExp':
      return digestText(5, (value as RegExp).toString());
    case 'opaque':
      // This throws for an object that has no `toJSON`.
      return digestValue((value as { toJSON(): unknown }).toJSON(), depth + 1);
  }
}

/** Each kind of value starts from a number of its own, so that `1` and `'1'` differ. */
function digestText(start: number, text: string): number {
  let digest = fold(fold(start, 0), text.length);
  for (let i = 0; i < text.length; i++) digest = fold(digest, text.charCodeAt(i));
  return digest;
}

function digestItems(items: ArrayLike<unknown>, depth: number): number {
  let digest = fold(fold(6, 0), items.length);
  for (let i = 0; i < items.length; i++) digest = fold(digest, digestValue(items[i], depth));
  return digest;
}

/** A sum, because a merge or a storage may change the order of the fields. */
function digestFields(fields: Fields, depth: number): number {
  let sum = 0;
  for (const name of Object.keys(fields)) {
    if (typeof fields[name] === 'function') continue;
    sum = (sum + digestText(digestValue(fields[name], depth), name)) | 0;
  }
  return fold(7, sum);
}
