/** An entity's number in its store. Handles rise in insertion order and are never used again. */
export type Handle = number;

/** WIDTH children, then the owner that may write to the node, then how many children it has. */
type Node = unknown[];
const BITS = 5;
const WIDTH = 32;
const OWNER = WIDTH;
const COUNT = WIDTH + 1;
const NO_CHILDREN: Node = /* @__PURE__ */ new Array<unknown>(WIDTH + 2).fill(undefined);

export type Visitor<V> = (handle: Handle, before: V | undefined, after: V | undefined) => void;

/** A version of a HandleMap that never changes. */
export type Version<V> = Pick<
  HandleMap<V>,
  'get' | 'size' | 'serial' | 'forEach' | 'toArray' | 'diff'
>;

/**
 * A copy-on-write radix tree from handles to values. Versions share the nodes that they have in
 * common, so taking one is O(1), a diff skips what is shared, and a dropped one is simply garbage.
 */
export class HandleMap<V> {
  size = 0;
  /** Tells one map's versions apart, for those who must not keep one alive. */
  serial = 0;
  #root: Node | undefined;
  /** How many handles each child of the root covers. */
  #span = 1;
  /** How many levels lie under the root. */
  #height = 0;
  #owner = 0;
  #version: HandleMap<V> | undefined;
  /** The leaf that was last read, because handles are mostly visited in order. */
  #leaf = NO_CHILDREN;
  #leafStart = -WIDTH;

  get(handle: Handle): V | undefined {
    if (!(handle >= this.#leafStart && handle < this.#leafStart + WIDTH)) {
      if (handle >= this.#span * WIDTH || handle < 0) return undefined;
      let node = this.#root;
      for (let level = this.#height; node && level > 0; level--) {
        node = node[indexAt(level, handle)] as Node | undefined;
      }
      this.#leaf = node ?? NO_CHILDREN;
      this.#leafStart = handle - (handle & (WIDTH - 1));
    }
    return this.#leaf[handle & (WIDTH - 1)] as V | undefined;
  }

  /** Setting `undefined` deletes. */
  set(handle: Handle, value: V | undefined): void {
    while (handle >= this.#span * WIDTH) {
      this.#root = lift(this.#root);
      this.#span *= WIDTH;
      this.#height++;
    }
    const held = this.get(handle);
    if (held === value) return;
    const growth = countOf(value) - countOf(held);
    this.size += growth;
    this.#version = undefined;
    if (growth >= 0 && this.#leaf[OWNER] === this.#owner) {
      this.#leaf[handle & (WIDTH - 1)] = value;
      (this.#leaf[COUNT] as number) += growth;
    } else {
      this.#root = this.#put(this.#root, this.#height, handle, value);
      this.#forgetLeaf();
    }
  }

  /** The same object for as long as nothing is set, so versions can be compared by reference. */
  version(): Version<V> {
    if (!this.#version) {
      this.#version = new HandleMap();
      this.#version.#copy(this);
      // From now on the nodes are shared, so a write must copy them.
      this.#owner++;
      this.#version.serial = this.#owner;
    }
    return this.#version;
  }

  /** Goes back to one of this map's own versions, or to a new empty map. */
  reset(version: Version<V>): void {
    this.#version = version as HandleMap<V>;
    this.#copy(this.#version);
  }

  /** Visits, in handle order, each handle whose value in `to` is another object. */
  diff(to: Version<V>, visit: Visitor<V>): void {
    const other = to as HandleMap<V>;
    const span = Math.max(this.#span, other.#span);
    walk(this.#rootAt(span), other.#rootAt(span), span, 0, visit as Visitor<unknown>);
  }

  forEach(visit: (value: V, handle: Handle) => void): void {
    walk(undefined, this.#root, this.#span, 0, (handle, _, value) => visit(value as V, handle));
  }

  toArray(): V[] {
    const values = new Array<V>(this.size);
    let count = 0;
    this.forEach((value) => {
      values[count] = value;
      count++;
    });
    return values;
  }

  #copy(from: HandleMap<V>): void {
    this.size = from.size;
    this.#root = from.#root;
    this.#span = from.#span;
    this.#height = from.#height;
    this.#forgetLeaf();
  }

  #forgetLeaf(): void {
    this.#leaf = NO_CHILDREN;
    this.#leafStart = -WIDTH;
  }

  #rootAt(span: number): Node | undefined {
    let root = this.#root;
    for (let own = this.#span; own < span; own *= WIDTH) root = lift(root);
    return root;
  }

  #put(held: Node = NO_CHILDREN, level: number, handle: Handle, value: unknown): Node | undefined {
    const node = held[OWNER] === this.#owner ? held : held.slice();
    const index = indexAt(level, handle);
    const child = level > 0 ? this.#put(node[index] as Node, level - 1, handle, value) : value;
    node[OWNER] = this.#owner;
    node[COUNT] = ((node[COUNT] as number) ?? 0) + countOf(child) - countOf(node[index]);
    node[index] = child;
    return node[COUNT] ? node : undefined;
  }
}

/** Which child leads to a handle, in a node that many levels above the leaves. */
function indexAt(level: number, handle: Handle): number {
  const shift = level * BITS;
  // A shift sees 32 bits, and a long-lived store can make more handles than that.
  return (shift + BITS <= 32 ? handle >>> shift : handle / 2 ** shift) & (WIDTH - 1);
}

function countOf(child: unknown): number {
  return child === undefined ? 0 : 1;
}

/** Puts a root one level down, to make room for higher handles. */
function lift(root: Node | undefined): Node | undefined {
  return root && Object.assign(NO_CHILDREN.slice(), { 0: root, [COUNT]: 1 });
}

function walk(
  from: Node = NO_CHILDREN,
  to: Node = NO_CHILDREN,
  span: number,
  first: Handle,
  visit: Visitor<unknown>,
): void {
  if (from === to) return;
  for (let index = 0; index < WIDTH; index++) {
    // Unlike ===, this does not have V8 fetch each entity from memory to check its type.
    if (Object.is(from[index], to[index])) continue;
    if (span === 1) visit(first + index, from[index], to[index]);
    else walk(from[index] as Node, to[index] as Node, span / WIDTH, first + index * span, visit);
  }
}
