import { KeyMap } from '../collections/key-map';
import { fail, show } from '../errors';
import { isObject } from '../identity/kind';
import { type Handle, NO_HANDLE } from '../store/port';
import type { AnyPort } from './stores';

/** The links that start or end in each store. */
const LINKS = /* @__PURE__ */ new WeakMap<AnyPort, Set<Link>>();

export function linksOf(port: AnyPort): Set<Link> {
  const links = LINKS.get(port) ?? new Set();
  LINKS.set(port, links);
  return links;
}

/** One field of the children that names parents. It answers who must wait for whom. */
export class Link {
  readonly child: AnyPort;
  readonly field: string;
  readonly parent: AnyPort;
  /** The children that are yet to be saved, under each key that either of their sides holds. */
  readonly #childrenByKey: KeyMap<unknown, Set<Handle>>;
  readonly #indexedKeys = new Map<Handle, unknown[]>();

  constructor(child: AnyPort, field: string, parent: AnyPort) {
    this.child = child;
    this.field = field;
    this.parent = parent;
    this.#childrenByKey = new KeyMap(parent.keying.strategy);
  }

  /** A temporary id leads to its parent also after a reload. */
  parentOf(key: unknown): Handle {
    const handle = this.parent.findKey(key);
    return handle === NO_HANDLE ? this.parent.findPastKey(key) : handle;
  }

  /** The field's refs as a list. */
  refsIn(entity: object | undefined): unknown[] {
    const value: unknown = entity && Reflect.get(entity, this.field);
    return (Array.isArray(value) ? value : [value]).filter((ref) => ref != null);
  }

  /** Throws if the value is no ref of the parent's store. */
  keyOf(ref: unknown): unknown {
    const { keying } = this.parent;
    const key = keying.keyOfRef(ref);
    const isValue = isObject(key) ? key !== ref || keying.isKey(key) : typeof key !== 'function';
    if (!isValue || key == null || typeof key === 'symbol' || Number.isNaN(key)) {
      fail('INVALID_ARGUMENT', `${show(ref)} is no ref.`);
    }
    return keying.brief(key);
  }

  /** The keys of the field's refs. What is no ref is left out here, and refused when it is saved. */
  keysIn(entity: object | undefined): unknown[] {
    return this.refsIn(entity).flatMap((ref) => {
      try {
        return [this.keyOf(ref)];
      } catch {
        return [];
      }
    });
  }

  /** The keys that the child holds of parents which the server does not have. */
  unsavedKeysOf(handle: Handle): unknown[] {
    const { child, parent } = this;
    const marked = this.#setOf(this.markedKeysOf(handle));
    const knownToServer = this.#setOf(this.keysIn(child.original(handle)));
    return this.keysIn(child.current(handle)).filter((key) => {
      const found = this.parentOf(key);
      if (parent.original(found) || this.realKeyFor(key) !== undefined) return false;
      // The mark outlasts a parent that was withdrawn, and precedes one that is still to be restored.
      if (marked.get(key)) return true;
      const isPending = parent.current(found) !== undefined || parent.hasUnansweredSave(found);
      return isPending && !knownToServer.get(key);
    });
  }

  markedKeysOf(handle: Handle): readonly unknown[] {
    const marks = this.child.saveRecord(handle)?.unsavedParents;
    return marks && Object.hasOwn(marks, this.field) ? marks[this.field] : [];
  }

  /** The key that has taken the place of a temporary one. Undefined if none has. */
  realKeyFor(key: unknown): unknown {
    const { parent } = this;
    const handle = this.parentOf(key);
    if (handle === NO_HANDLE) return undefined;
    const [present] = parent.keysOf(handle);
    return parent.keying.strategy.equals(present, key) ? undefined : present;
  }

  /** The children still to be saved that name the parent, or named it on the server. */
  childrenOf(parentHandle: Handle): Handle[] {
    const keys = this.parent.keysOf(parentHandle);
    return keys.flatMap((key) => [...(this.#childrenByKey.get(key) ?? [])]);
  }

  /** The children that the server has under this parent, and that are to be removed or moved. */
  childrenLeaving(parentHandle: Handle): Handle[] {
    const { child, parent } = this;
    const names = (entity: object | undefined): boolean =>
      this.keysIn(entity).some((key) => this.parentOf(key) === parentHandle);
    return this.childrenOf(parentHandle).filter((handle) => {
      const isItself = child === parent && handle === parentHandle;
      return !isItself && this.#onServer(handle).some(names) && !names(child.current(handle));
    });
  }

  /** Brings the index up to date for one child. Returns the keys that it was under before. */
  index(handle: Handle): unknown[] {
    const { child } = this;
    const before = this.#indexedKeys.get(handle) ?? [];
    for (const key of before) {
      const children = this.#childrenByKey.get(key);
      children?.delete(handle);
      if (!children?.size) this.#childrenByKey.delete(key);
    }
    this.#indexedKeys.delete(handle);
    if (!child.edit(handle) && !child.saveRecord(handle)) return before;

    const keys = [...this.#onServer(handle), child.current(handle)].flatMap((each) =>
      this.keysIn(each),
    );
    for (const key of keys) this.#childrenByKey.obtain(key, () => new Set()).add(handle);
    this.#indexedKeys.set(handle, keys);
    return before;
  }

  /** What the server has of a child, or may have by the time that the saves under way have ended. */
  #onServer(handle: Handle): (object | undefined)[] {
    const { child } = this;
    const { status, isQueued, attempts = [] } = child.saveRecord(handle) ?? {};
    const isUnderWay = status === 'saving' || isQueued || child.edit(handle);
    return [child.original(handle), ...(isUnderWay ? attempts.map(({ sent }) => sent) : [])];
  }

  #setOf(keys: readonly unknown[]): Pick<KeyMap<unknown, true>, 'get'> {
    if (!keys.length) return NO_KEYS;
    const set = new KeyMap<unknown, true>(this.parent.keying.strategy);
    for (const key of keys) set.set(key, true);
    return set;
  }
}

const NO_KEYS = { get: (): undefined => undefined };
