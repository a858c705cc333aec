// Equality of two objects of one class. Any sign of a difference counts, because a needless change
// is cheap and a lost edit is not. `deep-hash.ts` may read only what is compared here.
import { type Fields, isObject, isPlain, kindOf, MOST_LEVELS, tagOf } from './kind';
import {
  answersOf,
  ask,
  comparerOf,
  factsOf,
  isBeingAsked,
  isStandardValue,
  NO_ANSWER,
  primitiveOf,
  publicFieldsOf,
  textOf,
} from './witnesses';

/** Compares two parts of the objects, one level down. */
type EqualParts = (a: unknown, b: unknown) => boolean;

/** Whether instances that a getter made are being compared. Their getters could make more for ever. */
let isInMadeInstances = false;

export function equalInstances(a: object, b: object, depth: number, equal: EqualParts): boolean {
  // An `equals` may itself call `structural`. The comparison that asked it hears the witnesses.
  if (isBeingAsked(a) || isBeingAsked(b)) return showsItsState(a) && equalPublicFields(a, b, equal);

  const primitive = primitiveOf(a);
  if (primitive === NO_ANSWER || !Object.is(primitive, primitiveOf(b))) return false;
  if (isStandardValue(a)) return true;

  const hasPrimitive = primitive !== undefined;
  if (hasPrimitive && saysEqual(a, b)) {
    // Two that vouch overrule the public fields, which may hold a cache, and the getters derived
    // from those. The text may still show more, such as a date's offset.
    if (factsOf(a).hasHiddenState) return witnessesAgree(a, b, depth, equal);
    return Object.is(textOf(a), textOf(b));
  }

  const isShown = hasPrimitive || (showsItsState(a) && showsItsState(b));
  if (!isShown && !offersEquals(a)) return false;
  if (!equalPublicFields(a, b, equal)) return false;
  if (comparerOf(a) && !saysEqual(a, b)) {
    // An invalid date or a NaN does not equal itself either, so that "no" says nothing.
    if (!isShown || saysEqual(a, a) || saysEqual(b, b)) return false;
  }
  return witnessesAgree(a, b, depth, equal);
}

/** Whether there is reason to think that the public fields and the witnesses show all there is. */
export function showsItsState(value: object): boolean {
  if (tagOf(value) !== 'Object') return false;
  const { privateFields, hiddenWitnesses } = factsOf(value);
  if (privateFields === 'some-unshown') return false;
  if (privateFields === 'lowered' && hiddenWitnesses.length === 0) return false;
  return (
    Object.keys(value).length > 0 || (privateFields === 'all-shown' && hiddenWitnesses.length > 0)
  );
}

export function offersEquals(value: object): boolean {
  return typeof (value as Fields).equals === 'function';
}

/** The public fields that count. An `equals` made for each instance is a method, not state. */
export function comparedFieldsOf(value: object): Record<PropertyKey, unknown> | undefined {
  const fields = publicFieldsOf(value);
  if (typeof fields?.equals === 'function') delete fields.equals;
  return fields;
}

function saysEqual(a: object, b: object): boolean {
  return ask(a, comparerOf(a), b) === true;
}

function equalPublicFields(a: object, b: object, equal: EqualParts): boolean {
  const left = comparedFieldsOf(a);
  const right = comparedFieldsOf(b);
  if (!left || !right) return false;
  const names = Reflect.ownKeys(left);
  return (
    names.length === Reflect.ownKeys(right).length &&
    names.every((name) => Object.hasOwn(right, name) && equal(left[name], right[name]))
  );
}

function witnessesAgree(a: object, b: object, depth: number, equal: EqualParts): boolean {
  const lefts = answersOf(a);
  const rights = answersOf(b);
  return lefts.every(({ value: left, isHidden }, i) => {
    const right = rights[i].value;
    if (left === right || Object.is(left, right)) return true;
    if (typeof left === 'function' && typeof right === 'function') return true;
    const askAgain = (): unknown => answersOf(a)[i].value;
    // A witness that reads a clock does not even agree with itself.
    if (!isObject(left)) return !Object.is(left, askAgain());
    if (!isObject(right)) return false;
    // An object derived from the public fields has nothing to add to them.
    if (!isHidden && !rights[i].isHidden) return true;
    // A chain of lazily made objects may have no end.
    if (depth >= MOST_LEVELS / 2) return false;
    if (!holdsNewInstance(left, askAgain())) return equal(left, right);
    return isInMadeInstances || equalMadeInstances(left, right, equal);
  });
}

function equalMadeInstances(a: object, b: object, equal: EqualParts): boolean {
  isInMadeInstances = true;
  try {
    return equal(a, b);
  } finally {
    isInMadeInstances = false;
  }
}

/** Whether two answers of one witness for one object hold class instances made for the occasion. */
function holdsNewInstance(first: unknown, second: unknown, levels = 4): boolean {
  if (first === second || !isObject(first) || !isObject(second)) return false;
  const kind = kindOf(first);
  if (kind === 'instance' || kind === 'opaque' || levels === 0) return true;
  const seconds = partsOf(second);
  return partsOf(first).some((part, i) => holdsNewInstance(part, seconds[i], levels - 1));
}

function partsOf(value: object): unknown[] {
  if (isPlain(value)) return Object.values(publicFieldsOf(value) ?? {});
  const kind = kindOf(value);
  return kind === 'array' || kind === 'Map' || kind === 'Set' ? [...(value as unknown[])] : [];
}
