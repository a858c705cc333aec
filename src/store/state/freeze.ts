import { checkDepth, type Fields, isObject, type Kind, kindOf } from '../../identity/kind';
import { nameOf, type Subject } from './keying';

declare const process: { env: Fields };

export function isProduction(): boolean {
  // Bundlers replace the whole expression. Without one, a browser has no `process`.
  try {
    return process.env.NODE_ENV === 'production';
  } catch {
    return false;
  }
}

/** A walk that stays within this depth need not look for cycles. */
const SHALLOW = 16;

/** Refuses an entity that nests too deeply to be compared. */
export function checkNesting(entity: object, subject: Subject): void {
  if (!isShallowJson(entity, SHALLOW)) visit({ subject }, entity, 1, false);
}

/** Freezes an entity all the way down, and checks its nesting on the way. */
export function freezeEntity(entity: object, subject: Subject): void {
  visit({ subject }, entity, 1, true);
}

/** The quick answer for most rows: only plain objects and arrays, within so many levels. */
function isShallowJson(value: object, levels: number): boolean {
  if (!levels) return false;
  if (Array.isArray(value)) {
    for (let i = 0; i < value.length; i++) {
      const item: unknown = value.at(i);
      if (isObject(item) && !isShallowJson(item, levels - 1)) return false;
    }
    return true;
  }
  // Cheaper than asking for the prototype, and a plain object that it misses only goes the long way.
  if (value.constructor !== Object) return false;
  for (const field in value) {
    const child = (value as Fields)[field];
    if (isObject(child) && !isShallowJson(child, levels - 1)) return false;
  }
  return true;
}

interface Walk {
  readonly subject: Subject;
  /** Starts once the walk is deep enough to suggest a cycle. */
  seen?: Set<object>;
}

function visit(walk: Walk, value: object, depth: number, mayFreeze: boolean): void {
  if (depth > SHALLOW) walk.seen ??= new Set();
  if (walk.seen?.has(value)) return;
  if (depth > SHALLOW) checkDepth(depth, nameOf(walk.subject));
  walk.seen?.add(value);

  const kind = kindOf(value);
  // Nested instances stay writable, because many (Luxon's dates, say) cache values on themselves.
  const freezes = mayFreeze && (depth === 1 || (kind !== 'instance' && kind !== 'opaque'));
  for (const child of childrenOf(value, kind)) {
    if (isObject(child)) visit(walk, child, depth + 1, freezes);
  }
  if (freezes) freeze(value, kind);
}

function childrenOf(value: object, kind: Kind): Iterable<unknown> {
  if (kind === 'plain' || kind === 'instance') return Object.values(value as Fields);
  if (kind === 'array') return value as unknown[];
  if (kind === 'Map' || kind === 'Set') return (value as Set<unknown>).values();
  return [];
}

// Object.freeze does not reach what a Date, Map or Set keeps inside, so these methods are masked.
const MUTATOR = /^(set|add$|delete$|clear$)/;
const MUTABLE_TYPES: Partial<Record<Kind, { prototype: object }>> = { Date, Map, Set };

function freeze(value: object, kind: Kind): void {
  if (kind === 'bytes' || kind === 'RegExp' || Object.isFrozen(value)) return;
  const type = MUTABLE_TYPES[kind];
  for (const name of type ? Object.getOwnPropertyNames(type.prototype) : []) {
    if (MUTATOR.test(name)) Object.defineProperty(value, name, { value: refuseChange });
  }
  Object.freeze(value);
}

function refuseChange(): never {
  throw new TypeError('Entities are immutable. Change a copy, and pass it to update().');
}
