// A form library's proxy changes in place. Were it stored, the next keystroke would change the entity
// behind the store's back, and freezing it would freeze the form. So such parts are copied.
import { checkDepth, hasFields, isObject, isPlain, kindOf, tagOf } from './kind';
import { isReactive, targetOf } from './reactive';

// Keeping track of visited objects is slow, so it is left to values deep enough to suggest a cycle.
const SHALLOW = 16;

/**
 * The value itself if there is no reactive proxy in it. Otherwise a copy, in which each proxied part
 * is copied to its full depth. A part that is the very object at the same place in `known`, which
 * must be free of proxies, is neither searched nor copied.
 */
export function withoutProxies<V>(value: V, known?: unknown): V {
  if (!isObject(value) || !mayHoldProxy(value, known, SHALLOW)) return value;
  return copyProxied(value, known, holdersOfProxies(value, known)) as V;
}

/** The quick search. It gives up, and says true, where the value nests deeper than `levels`. */
function mayHoldProxy(value: object, known: unknown, levels: number): boolean {
  if (value === known) return false;
  if (levels === 0 || isReactive(value)) return true;
  if (Array.isArray(value)) {
    for (let i = 0; i < value.length; i++) {
      const item: unknown = value.at(i);
      if (isObject(item) && mayHoldProxy(item, partOf(known, i), levels - 1)) return true;
    }
    return false;
  }
  if (!isPlain(value)) {
    return childrenOf(value, known).some(([child, held]) => mayHoldProxy(child, held, levels - 1));
  }
  for (const field in value) {
    const child = value[field];
    if (isObject(child) && mayHoldProxy(child, partOf(known, field), levels - 1)) return true;
  }
  return false;
}

function partOf(known: unknown, key: PropertyKey): unknown {
  return isObject(known) && Object.hasOwn(known, key) ? Reflect.get(known, key) : undefined;
}

/** The objects directly in a value, each with its counterpart in `known`. */
function childrenOf(value: object, known: unknown): [child: object, known: unknown][] {
  const kind = kindOf(value);
  let parts: [unknown, unknown][] = [];
  if (kind === 'Map' || kind === 'Set') {
    parts = [...(value as Set<unknown>).entries()].flat().map((part) => [part, undefined]);
  } else if (kind === 'array' || kind === 'plain' || kind === 'instance') {
    parts = Object.entries(value).map(([field, part]) => [part, partOf(known, field)]);
  }
  return parts.filter((pair): pair is [object, unknown] => isObject(pair[0]));
}

/** The outermost proxies, and every object from which one can be reached. */
function holdersOfProxies(root: object, knownRoot: unknown): Set<object> {
  const holders = new Set<object>();
  const parents = new Map<object, object[]>([[root, []]]);
  const pending: [object, unknown][] = [[root, knownRoot]];
  for (const [value, known] of pending) {
    if (isReactive(value)) {
      holders.add(value);
      continue;
    }
    for (const [child, held] of childrenOf(value, known)) {
      if (child === held) continue;
      if (!parents.has(child)) {
        parents.set(child, []);
        pending.push([child, held]);
      }
      parents.get(child)?.push(value);
    }
  }
  // A Set's iterator visits what is added on the way, so this climbs to the root.
  for (const holder of holders) parents.get(holder)?.forEach((parent) => holders.add(parent));
  return holders;
}

function copyProxied(root: object, knownRoot: unknown, holders: ReadonlySet<object>): unknown {
  const copies = new Map<object, object>();

  const copyOf = (value: unknown, known: unknown, isInProxy: boolean, depth: number): unknown => {
    if (!isObject(value) || value === known) return value;
    const target = targetOf(value);
    const earlier = copies.get(target);
    if (earlier) return earlier;
    if (!isInProxy && !holders.has(value)) return value;
    checkDepth(depth);

    const copy = emptyLike(target);
    if (!copy) return copyOfLeaf(target);
    copies.set(target, copy);
    const areInProxy = isInProxy || isReactive(value);
    // Parts are read through the proxy, which unwraps refs and lets a running effect track them.
    fill(copy, value, (part, field) => {
      const held = field === undefined ? undefined : partOf(known, field);
      return copyOf(part, held, areInProxy, depth + 1);
    });
    return copy;
  };

  return copyOf(root, knownRoot, false, 1);
}

/** An empty container of the same kind, or undefined if the value has no parts to copy. */
function emptyLike(value: object): object | undefined {
  const kind = kindOf(value);
  if (kind === 'array') return new Array<unknown>((value as unknown[]).length);
  if (kind === 'Map') return withSubclassOf(value, new Map());
  if (kind === 'Set') return withSubclassOf(value, new Set());
  if (!hasFields(value)) return undefined;
  return Object.create(Object.getPrototypeOf(value) as object | null) as object;
}

function fill(
  copy: object,
  source: object,
  copyPart: (part: unknown, field?: PropertyKey) => unknown,
): void {
  if (copy instanceof Map) {
    for (const [key, item] of source as Map<unknown, unknown>) {
      Map.prototype.set.call(copy, copyPart(key), copyPart(item));
    }
  } else if (copy instanceof Set) {
    for (const member of source as Set<unknown>) Set.prototype.add.call(copy, copyPart(member));
  } else {
    for (const [field, part] of ownFieldsOf(source)) {
      // Assigning would run a setter of the class, or that of __proto__.
      const value = copyPart(part, field);
      const descriptor = { value, enumerable: true, writable: true, configurable: true };
      Object.defineProperty(copy, field, descriptor);
    }
  }
}

/** The enumerable fields, those with symbols for names included. */
function ownFieldsOf(value: object): [PropertyKey, unknown][] {
  const fields: Record<PropertyKey, unknown> = { ...value };
  return Reflect.ownKeys(fields).map((field) => [field, fields[field]]);
}

/** An object with hidden state cannot be copied, so it is kept, though without its proxy. */
function copyOfLeaf(value: object): object {
  const tag = tagOf(value);
  if (tag === 'Date') return withSubclassOf(value, new Date(+value));
  if (tag === 'URL') return new URL(value as URL);
  if (tag === 'URLSearchParams') return new URLSearchParams((value as URLSearchParams).toString());
  if (kindOf(value) !== 'bytes') return value;
  // A Node Buffer's own slice would share its memory.
  return 'length' in value ? Uint8Array.prototype.slice.call(value) : structuredClone(value);
}

/**
 * Gives a new Date, Map or Set the subclass and the fields of `model`. A subclass that cannot work
 * without its hidden state, as the reactive ones of Svelte cannot, is left behind.
 */
function withSubclassOf<V extends object>(model: object, copy: V): V {
  const builtIn = Object.getPrototypeOf(copy) as object;
  const prototype = Object.getPrototypeOf(model) as object;
  if (prototype === builtIn || !(model instanceof copy.constructor)) return copy;
  Object.setPrototypeOf(copy, prototype);
  try {
    if (copy instanceof Date) copy.getTime();
    else Array.from(copy as Iterable<unknown>);
    return Object.assign(copy, { ...model });
  } catch {
    return Object.setPrototypeOf(copy, builtIn) as V;
  }
}
