import { fail } from '../errors';
import { factsOf, hasHiddenState } from './witnesses';

export type Fields = Record<string, unknown>;

/** How an object holds its data. An `instance` is of a class that keeps it in public fields. */
export type Kind = 'plain' | 'array' | 'instance' | 'opaque' | BuiltIn;
type BuiltIn = 'Date' | 'RegExp' | 'Map' | 'Set' | 'bytes';

export const MOST_LEVELS = 500;

export function isObject(value: unknown): value is object {
  return typeof value === 'object' && value !== null;
}

export function isPlain(value: unknown): value is Fields {
  if (!isObject(value)) return false;
  const prototype: unknown = Object.getPrototypeOf(value);
  // The last test admits the plain objects of other realms, such as iframes.
  return prototype === Object.prototype || !prototype || !Object.getPrototypeOf(prototype);
}

/** The name that the platform or a class gives to an object's type. It is 'Object' for most classes. */
export function tagOf(value: object): string {
  return Object.prototype.toString.call(value).slice(8, -1);
}

export function kindOf(value: object): Kind {
  if (Array.isArray(value)) return 'array';
  if (isPlain(value)) return 'plain';
  const tag = tagOf(value);
  if (tag === 'Date' || tag === 'RegExp' || tag === 'Map' || tag === 'Set') return tag;
  if (tag === 'ArrayBuffer' || ArrayBuffer.isView(value)) return 'bytes';
  const isOpen =
    tag === 'Object' && Object.keys(value).length > 0 && !factsOf(value).hasHiddenState;
  return isOpen ? 'instance' : 'opaque';
}

export function checkDepth(depth: number, subject = 'A value'): void {
  if (depth > MOST_LEVELS) {
    fail('TOO_DEEP', `${subject} nests past ${MOST_LEVELS} levels. Flatten it.`);
  }
}

/** Whether a field-by-field copy holds everything that the value does. */
export function hasFields(value: unknown): value is object {
  if (isPlain(value)) return true;
  return isObject(value) && kindOf(value) === 'instance' && !hasHiddenState(value);
}

/** An array or a typed array. */
export type Items = Pick<unknown[], number | 'length' | 'at'>;

/** The elements of an array or a typed array, or the bytes of a buffer or a DataView. */
export function elementsOf(value: object): Items {
  if ('length' in value) return value as Items;
  return ArrayBuffer.isView(value)
    ? new Uint8Array(value.buffer, value.byteOffset, value.byteLength)
    : new Uint8Array(value as ArrayBuffer);
}
