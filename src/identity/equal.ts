import { deepHash } from './deep-hash';
import { equalInstances } from './equal-instances';
import { checkDepth, elementsOf, type Fields, isObject, isPlain, type Items, kindOf } from './kind';

/** Pairs of objects taken to be equal: those being compared now, and those found equal. */
interface Assumed {
  readonly partners: Map<object, object[]>;
  /** The partner list of each pair, oldest pair first, so that the newest can be taken back. */
  readonly trail: object[][];
}

type Members = Set<unknown> | Map<unknown, unknown>;
type Entry = [key: unknown, value: unknown];

// Remembering pairs is slow, so it starts only when a comparison runs deep enough to suggest a cycle.
const SHALLOW = 16;
const RAN_DEEP = /* @__PURE__ */ new Error();

export function deepEqual(a: unknown, b: unknown): boolean {
  if (a === b) return true;
  try {
    return equal(a, b, 1, undefined);
  } catch (error) {
    if (error !== RAN_DEEP) throw error;
    return equal(a, b, 1, { partners: new Map(), trail: [] });
  }
}

function equal(a: unknown, b: unknown, depth: number, assumed: Assumed | undefined): boolean {
  if (a === b) return true;
  if (!isObject(a) || !isObject(b)) return a !== a && b !== b;
  if (assumed) {
    if (!assume(assumed, a, b)) return true;
    checkDepth(depth);
  } else if (depth > SHALLOW) throw RAN_DEEP;

  if (Array.isArray(a)) return Array.isArray(b) && equalItems(a, b, depth + 1, assumed);
  if (isPlain(a) && isPlain(b)) return equalFields(a, b, depth + 1, assumed);
  return equalOthers(a, b, depth, assumed);
}

/** Compares objects that JSON does not have. */
function equalOthers(a: object, b: object, depth: number, assumed: Assumed | undefined): boolean {
  const kind = kindOf(a);
  if (kind !== kindOf(b)) return false;
  if (kind === 'Date') return Object.is(+a, +b);
  if (kind === 'RegExp') return (a as RegExp).toString() === (b as RegExp).toString();
  if (kind === 'Map' || kind === 'Set') {
    return equalMembers(a as Members, b as Members, depth + 1, assumed);
  }
  if (Object.getPrototypeOf(a) !== Object.getPrototypeOf(b)) return false;
  if (kind === 'bytes') return equalItems(elementsOf(a), elementsOf(b), depth, assumed);
  return equalInstances(a, b, depth, (left, right) => equal(left, right, depth + 1, assumed));
}

function equalFields(a: Fields, b: Fields, depth: number, assumed: Assumed | undefined): boolean {
  let unmatched = 0;
  for (const field in a) {
    const left = a[field];
    const right = b[field];
    if (left !== right && !equal(left, right, depth, assumed)) return false;
    // Only these two can match without `b` having the field.
    if ((left === undefined || field === '__proto__') && !Object.hasOwn(b, field)) return false;
    unmatched++;
  }
  for (const _ in b) unmatched--;
  return unmatched === 0;
}

function equalItems(a: Items, b: Items, depth: number, assumed: Assumed | undefined): boolean {
  if (a.length !== b.length) return false;
  for (let i = 0; i < a.length; i++) {
    // Indexing would have V8 convert each array of floats that it meets here to boxed numbers.
    const left = a.at(i);
    const right = b.at(i);
    if (left !== right && !equal(left, right, depth, assumed)) return false;
  }
  return true;
}

/** Matches the entries of two Maps or two Sets one to one, in any order. */
function equalMembers(
  a: Members,
  b: Members,
  depth: number,
  assumed: Assumed | undefined,
): boolean {
  if (a.size !== b.size) return false;
  const isSet = kindOf(a) === 'Set';
  const matches = ([key, value]: Entry, [otherKey, otherValue]: Entry): boolean => {
    const assumedBefore = assumed?.trail.length ?? 0;
    const isMatch =
      equal(key, otherKey, depth, assumed) && (isSet || equal(value, otherValue, depth, assumed));
    // What a failed guess assumed must not count for the next guess.
    if (!isMatch && assumed) takeBack(assumed, assumedBefore);
    return isMatch;
  };

  // Primitive keys can be looked up. Objects have to be paired.
  const lefts: Entry[] = [];
  for (const entry of a.entries()) {
    const [key, value] = entry;
    if (isObject(key)) lefts.push(entry);
    else if (!b.has(key)) return false;
    else if (!isSet && !equal(value, (b as Map<unknown, unknown>).get(key), depth, assumed)) {
      return false;
    }
  }
  if (lefts.length === 0) return true;
  const rights = [...b.entries()].filter(([key]) => isObject(key));
  if (lefts.length !== rights.length) return false;

  // Mostly both are in the same order, and nothing needs hashing.
  const firstMiss = lefts.findIndex((entry, i) => !matches(entry, rights[i]));
  if (firstMiss < 0) return true;
  // Trying the last pair again would double the work at every level of nested sets.
  if (firstMiss === lefts.length - 1) return false;
  const hashOf = (entry: Entry): number => deepHash(isSet ? entry[0] : entry);
  return pairByHash(lefts.slice(firstMiss), rights.slice(firstMiss), hashOf, matches);
}

/** Whether each left entry has a right one of its own. Only those that hash alike are compared. */
function pairByHash(
  lefts: readonly Entry[],
  rights: readonly Entry[],
  hashOf: (entry: Entry) => number,
  matches: (left: Entry, right: Entry) => boolean,
): boolean {
  const unpaired = new Map<number, Entry[]>();
  for (const right of rights) {
    const hash = hashOf(right);
    const bucket = unpaired.get(hash);
    if (bucket) bucket.push(right);
    else unpaired.set(hash, [right]);
  }
  return lefts.every((left) => {
    const bucket = unpaired.get(hashOf(left)) ?? [];
    const index = bucket.findIndex((right) => matches(left, right));
    if (index < 0) return false;
    bucket[index] = bucket[bucket.length - 1];
    bucket.pop();
    return true;
  });
}

/** Takes the pair to be equal from now on. False if it was taken so already. */
function assume({ partners, trail }: Assumed, a: object, b: object): boolean {
  const list = partners.get(a) ?? [];
  if (list.includes(b)) return false;
  list.push(b);
  partners.set(a, list);
  trail.push(list);
  return true;
}

function takeBack({ trail }: Assumed, length: number): void {
  for (const list of trail.splice(length)) list.pop();
}
