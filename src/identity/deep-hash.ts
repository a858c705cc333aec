import { comparedFieldsOf, offersEquals, showsItsState } from './equal-instances';
import { fold, hashAtom, hashString, SEED } from './hash';
import { elementsOf, type Fields, isObject, isPlain, type Items, kindOf } from './kind';
import { ask, factsOf, isComposite, primitiveOf, type Witness } from './witnesses';

// Reading a fixed number of levels ends on cycles, and hashes equal cycles of unequal length alike.
const HASHED_LEVELS = 5;

const READS_CLOCK = /\bnow\b|\bDate\b/;

/** The hash that goes with `deepEqual`. */
export function deepHash(value: unknown, levels = HASHED_LEVELS): number {
  if (!isObject(value)) return hashAtom(value);
  const kind = kindOf(value);
  if (kind === 'Date') return hashAtom(+value);
  if (kind === 'RegExp') return hashAtom((value as RegExp).source);
  if (kind === 'instance' || kind === 'opaque') return hashInstance(value, levels);
  if (levels === 0) return SEED;
  if (kind === 'plain') return hashFields(value as Fields, levels - 1);
  if (kind === 'Map') return hashEntries(value as Map<unknown, unknown>, levels - 1);
  if (kind === 'Set') return hashMembers(value as Set<unknown>, levels - 1);
  return hashItems(elementsOf(value), levels - 1);
}

function hashItems(items: Items, levels: number): number {
  let hash = SEED;
  for (let i = 0; i < items.length; i++) hash = fold(hash, deepHash(items[i], levels));
  return hash;
}

// This and the next two take a sum, because order must not matter.
function hashFields(fields: Fields, levels: number): number {
  let hash = SEED;
  for (const field of Object.keys(fields)) {
    hash = (hash + fold(hashString(field), deepHash(fields[field], levels))) | 0;
  }
  return hash;
}

function hashEntries(entries: Iterable<[unknown, unknown]>, levels: number): number {
  let hash = SEED;
  for (const [key, item] of entries) {
    const keyHash = fold(SEED, deepHash(key, levels));
    hash = (hash + fold(keyHash, deepHash(item, levels))) | 0;
  }
  return hash;
}

function hashMembers(members: Iterable<unknown>, levels: number): number {
  let hash = SEED;
  for (const member of members) hash = (hash + fold(fold(SEED, deepHash(member, levels)), 0)) | 0;
  return hash;
}

function hashInstance(value: object, levels: number): number {
  // Equal instances have the same primitive, while their fields may differ by a cache.
  const primitive = primitiveOf(value);
  if (primitive !== undefined) return hashAtom(primitive);
  if (!showsItsState(value) && !offersEquals(value)) return hashAtom(value);
  if (levels === 0) return SEED;
  let hash = hashFields(comparedFieldsOf(value) ?? {}, levels - 1);
  for (const witness of factsOf(value).hiddenWitnesses) {
    hash = fold(hash, hashAnswer(value, witness));
  }
  return hash;
}

/** Leaves out what may change while the object is a key, such as `isExpired` or `age`. */
function hashAnswer(value: object, witness: Witness): number {
  if (READS_CLOCK.test(String(witness))) return 0;
  const answer = ask(value, witness);
  const again = ask(value, witness);
  if (!isComposite(answer)) return hashIfSteady(answer, again);
  if (!isFlat(answer) || !isFlat(again)) return 0;
  let hash = 0;
  for (const field of Object.keys(answer)) {
    const fieldHash = fold(hashAtom(field), hashIfSteady(answer[field], again[field]));
    hash = (hash + fieldHash) | 0;
  }
  return hash;
}

function hashIfSteady(answer: unknown, again: unknown): number {
  const isUsable = answer === again && typeof answer !== 'boolean' && !isComposite(answer);
  return isUsable ? hashAtom(answer) : 0;
}

function isFlat(value: unknown): value is Fields {
  return Array.isArray(value) || isPlain(value);
}
