import { deepHash } from './deep-hash';
import { deepEqual } from './equal';
import { hashAtom } from './hash';
import { isObject } from './kind';
import type { HashingStrategy } from './strategy';

/**
 * Deep equality. Key order is ignored, NaN is NaN, 0 is -0 and 1 is not '1'. It knows Date, RegExp,
 * Map, Set, typed arrays, URLs and cycles. Instances of one class are compared by their public
 * fields, getters, `toJSON` and `equals`. An object that shows too little, such as a Blob, equals
 * only itself.
 */
export const structural: HashingStrategy<unknown> = {
  // Most keys are primitives, and are hashed faster without a call of the large function.
  hash: (value) => (isObject(value) ? deepHash(value) : hashAtom(value)),
  equals: deepEqual,
};

/** The same by `Object.is`. */
export const byReference: HashingStrategy<unknown> = {
  hash: hashAtom,
  equals: (a, b) => Object.is(a, b),
};
