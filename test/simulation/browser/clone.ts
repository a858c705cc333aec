/** `structuredClone` with a short cut for plain data, which is most of what a history copies. */
export function clone(value) {
  if (typeof value === 'function' || typeof value === 'symbol') return structuredClone(value);
  if (typeof value !== 'object' || value === null) return value;
  if (Array.isArray(value)) return value.map(clone);
  if (Object.getPrototypeOf(value) !== Object.prototype) return structuredClone(value);
  const copy = { ...value };
  for (const name in copy) copy[name] = clone(copy[name]);
  return copy;
}
