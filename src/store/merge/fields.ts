// Copying entities field by field. Spreads, computed keys and Object.fromEntries define own
// properties, so a field named __proto__ stays data. Plain assignment would not be safe.
import { type Fields, hasFields, isObject, isPlain } from '../../identity/kind';

/** Stands for a field that is not there, which differs from one that holds undefined. */
export const ABSENT = /* @__PURE__ */ Symbol();

export function fieldOf(holder: unknown, field: string): unknown {
  return isObject(holder) && Object.hasOwn(holder, field) ? (holder as Fields)[field] : ABSENT;
}

/** The fields that either object has. */
export function fieldNames(a: object, b: object): string[] {
  const onlyInB = Object.keys(b).filter((field) => !Object.hasOwn(a, field));
  return [...Object.keys(a), ...onlyInB];
}

/** Gives a new object the class of `model`. */
export function asClassOf<T>(model: T, fields: object): T {
  return Object.setPrototypeOf(fields, Object.getPrototypeOf(model) as object) as T;
}

/** `value`, as an instance of the class of `model` if it is only a plain object itself. */
export function keepingClassOf<T extends object>(model: T, value: T): T {
  const hasLostClass = isPlain(value) && !isPlain(model) && hasFields(model);
  return hasLostClass ? asClassOf(model, { ...value }) : value;
}

export function withField<T>(holder: T, field: string, value: unknown): T {
  const copy: Fields = { ...holder, [field]: value };
  if (value === ABSENT) delete copy[field];
  return asClassOf(holder, copy);
}

/** `row`, with the fields that it lacks taken from `held`. */
export function overlay<T extends object>(held: T | undefined, row: T): T {
  if (!hasFields(held) || !hasFields(row)) return row;
  return asClassOf(isPlain(row) ? held : row, { ...held, ...row });
}

/** Whether a value is compared and merged field by field. Below the top, an instance is one value. */
export function opensAt(depth: number, value: unknown): value is object {
  return depth === 0 ? hasFields(value) : isPlain(value);
}
