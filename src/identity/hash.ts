// Random for each process, so that nobody can prepare keys that all collide.
export const SEED = /* @__PURE__ */ (() => (Math.random() * 2 ** 32) | 0)();

const float = /* @__PURE__ */ new Float64Array(1);
const halves = /* @__PURE__ */ (() => new Int32Array(float.buffer))();
const references = /* @__PURE__ */ new WeakMap<object, number>();

/** Folds one more 32-bit value into a running hash. Order matters. */
export function fold(hash: number, next: number): number {
  const mixed = Math.imul(hash ^ next, 0x9e3779b1);
  return mixed ^ (mixed >>> 15);
}

/** Any number as 32 bits, with every NaN alike and -0 as 0. */
export function hashNumber(value: number): number {
  if ((value | 0) === value) return value | 0;
  if (value !== value) return 1;
  float[0] = value;
  return fold(fold(SEED, halves[0]), halves[1]);
}

export function hashString(text: string): number {
  let hash = SEED;
  for (let i = 0; i < text.length; i++) hash = fold(hash, text.charCodeAt(i));
  return hash;
}

/** Hashes a primitive by value, and an object or function by reference. */
export function hashAtom(value: unknown): number {
  if (typeof value === 'number') return hashNumber(value);
  if (typeof value === 'string') return hashString(value);
  if (Object(value) !== value) return hashString(String(value));
  let hash = references.get(value as object);
  if (hash === undefined) {
    hash = (Math.random() * 2 ** 30) | 0;
    references.set(value as object, hash);
  }
  return hash;
}
