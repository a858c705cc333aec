import { countBelow } from '../../collections/dense-list';
import { KeyMap } from '../../collections/key-map';
import { type Column, Table } from '../../collections/table';
import type { HashingStrategy } from '../../identity/strategy';
import { type Facts, NO_FACTS } from './facts';
import type { Handle } from './handle-map';

export const NO_HANDLE = -1;
const NOWHERE = -1;
/** Handles take four bytes each until a store has made this many. */
const FIRST_WIDE_HANDLE = 2 ** 31;

/** What may be done with a registry outside a transaction. */
export type RegistryView = Pick<
  Registry,
  | 'find'
  | 'resolve'
  | 'findPastKey'
  | 'has'
  | 'keysOf'
  | 'factsOf'
  | 'retainersOf'
  | 'retain'
  | 'release'
  | 'hold'
  | 'letGo'
  | 'isHeld'
  | 'dropCount'
>;

/**
 * Gives each identity its handle, and keeps what no snapshot or rollback covers. A handle may
 * outlast its entity: a list *retains* it, and a save, a late response or an undo step *holds* it.
 * The columns lie beside the keys of one table, at the same position.
 */
export class Registry {
  /** Tells others when identities may have lost their handles. */
  dropCount = 0;
  nextHandle = 0;

  readonly #table: Table<unknown>;
  /** Ascending, holes included, so a handle's position can be searched for. */
  readonly #handles: Column<Handle>;
  readonly #facts: Column<Facts | undefined>;
  /** How many lists name the entity. */
  readonly #retainers: Column<number>;
  /** Scratch space in which the rows of one payload are marked. */
  readonly #marks: Column<number>;
  /** From swapped temporary ids to their entities, and back. */
  readonly #aliases: KeyMap<unknown, Handle>;
  readonly #pastKeys: KeyMap<unknown, Handle>;
  readonly #formerKeys = new Map<Handle, unknown[]>();
  readonly #holds = new Map<Handle, number>();
  /** Handles that may have lost their last use. The next commit checks them. */
  #maybeUnused: Handle[] = [];
  #lastMark = 0;
  #lastPosition = 0;

  constructor(strategy: HashingStrategy<unknown>) {
    this.#table = new Table(strategy);
    this.#handles = this.#table.addColumn(Int32Array);
    this.#facts = this.#table.addColumn();
    this.#retainers = this.#table.addColumn(Uint32Array);
    this.#marks = this.#table.addColumn(Uint32Array);
    this.#aliases = new KeyMap(strategy);
    this.#pastKeys = new KeyMap(strategy);
  }

  /** The handle of exactly this key, or NO_HANDLE. */
  find(key: unknown): Handle {
    const position = this.#table.find(key);
    if (position < 0) return NO_HANDLE;
    this.#lastPosition = position;
    return this.#handles.cells[position];
  }

  /** As `find`, but a temporary id that was swapped still leads to its entity. */
  resolve(key: unknown): Handle {
    const handle = this.find(key);
    return handle === NO_HANDLE ? (this.#aliases.get(key) ?? NO_HANDLE) : handle;
  }

  /** The handle of exactly this key, which is made if need be. */
  register(key: unknown): Handle {
    const position = this.#place(key);
    return this.#handles.cells[position];
  }

  /** Whether the handle has not been dropped. */
  has(handle: Handle): boolean {
    return this.#positionOf(handle) !== NOWHERE;
  }

  /** The handle's key, then any that it had before. Empty once it is dropped. */
  keysOf(handle: Handle): unknown[] {
    const position = this.#positionOf(handle);
    if (position === NOWHERE) return [];
    return [this.#table.keys.cells[position], ...(this.#formerKeys.get(handle) ?? [])];
  }

  /** Swaps in an equal key. A key may be an entity, and an outdated one should not be kept alive. */
  renewKey(handle: Handle, key: unknown): void {
    const position = this.#positionOf(handle);
    if (position !== NOWHERE) this.#table.keys.cells[position] = key;
  }

  /** Moves a handle to a key that has none. The old key becomes an alias. */
  rename(handle: Handle, key: unknown): void {
    const keys = this.keysOf(handle);
    this.#aliases.set(keys[0], handle);
    this.#formerKeys.set(handle, keys);
    this.#table.rekey(this.#positionOf(handle), key);
  }

  /** Adds former keys that do not become aliases. Returns whether any was new. */
  addPastKeys(handle: Handle, keys: readonly unknown[]): boolean {
    const known = this.keysOf(handle);
    const added = keys.filter(
      (key) => !known.some((each) => this.#table.strategy.equals(each, key)),
    );
    for (const key of added) this.#pastKeys.set(key, handle);
    if (added.length) this.#formerKeys.set(handle, [...known.slice(1), ...added]);
    return added.length > 0;
  }

  findPastKey(key: unknown): Handle {
    return this.#aliases.get(key) ?? this.#pastKeys.get(key) ?? NO_HANDLE;
  }

  factsOf(handle: Handle): Facts {
    const position = this.#positionOf(handle);
    return (position !== NOWHERE && this.#facts.cells[position]) || NO_FACTS;
  }

  changeFacts(handles: readonly Handle[], change: (facts: Facts) => Facts): void {
    const { cells } = this.#facts;
    for (const handle of handles) {
      const position = this.#positionOf(handle);
      if (position !== NOWHERE) cells[position] = change(cells[position] ?? NO_FACTS);
    }
  }

  changeAllFacts(change: (facts: Facts) => Facts): void {
    const { cells } = this.#facts;
    for (let position = 0; position < this.#table.end; position++) {
      const facts = cells[position];
      if (facts) cells[position] = change(facts);
    }
  }

  retainersOf(handle: Handle): number {
    const position = this.#positionOf(handle);
    return position === NOWHERE ? 0 : this.#retainers.cells[position];
  }

  retain(handles: Iterable<Handle>, count = 1): void {
    const { cells } = this.#retainers;
    for (const handle of handles) {
      const position = this.#positionOf(handle);
      if (position !== NOWHERE) cells[position] += count;
    }
  }

  /** Returns the handles that nothing retains any more. */
  release(handles: Iterable<Handle>): Handle[] {
    const { cells } = this.#retainers;
    const freed: Handle[] = [];
    for (const handle of handles) {
      const position = this.#positionOf(handle);
      if (position === NOWHERE) continue;
      cells[position]--;
      if (cells[position] > 0) continue;
      freed.push(handle);
      this.checkLater(handle);
    }
    return freed;
  }

  /** Keeps a handle, though not its entity, until as many calls of `letGo`. */
  hold(handle: Handle): void {
    this.#holds.set(handle, (this.#holds.get(handle) ?? 0) + 1);
  }

  letGo(handle: Handle): void {
    const count = (this.#holds.get(handle) ?? 0) - 1;
    if (count > 0) this.#holds.set(handle, count);
    else if (this.#holds.delete(handle)) this.checkLater(handle);
  }

  isHeld(handle: Handle): boolean {
    return this.#holds.has(handle);
  }

  /** Has the end of the commit drop this handle, unless something still uses it. */
  checkLater(handle: Handle): void {
    this.#maybeUnused.push(handle);
  }

  dropUnused(hasEntity: (handle: Handle) => boolean): void {
    const candidates = this.#maybeUnused;
    if (!candidates.length) return;
    this.#maybeUnused = [];
    for (const handle of candidates) {
      const isUsed = hasEntity(handle) || this.isHeld(handle) || this.retainersOf(handle) > 0;
      if (!isUsed) this.drop(handle);
    }
  }

  drop(handle: Handle): void {
    const position = this.#positionOf(handle);
    if (position === NOWHERE) return;
    this.dropCount++;
    this.#table.removeAt(position);
    for (const key of this.#formerKeys.get(handle) ?? []) {
      for (const map of [this.#aliases, this.#pastKeys]) {
        if (map.get(key) === handle) map.delete(key);
      }
    }
    this.#formerKeys.delete(handle);
  }

  /**
   * Registers the keys of a payload, and marks their handles for `notInLastPayload`. Returns the
   * handles in order and each once. For a key that came before, `onRepeat` is told its index among
   * the keys and the index of its handle in the result. The result is made in the array of keys,
   * because fresh memory of that length is a notable part of what a payload costs.
   */
  registerPayload(keys: unknown[], onRepeat: (index: number, earlier: number) => void): Handle[] {
    const table = this.#table;
    // The first payload gets some room to spare, or one more row would grow the table.
    table.reserve(table.size ? keys.length : keys.length + Math.floor(keys.length / 16));
    const firstMark = this.#takeMarks(keys.length);
    const handles = keys as Handle[];
    let count = 0;
    let expected = 0;
    let isInOrder = true;
    for (let i = 0; i < keys.length; i++) {
      // A refetch mostly comes in the order of the last one, which saves hashing.
      const isExpected: boolean =
        isInOrder &&
        table.isLive(expected) &&
        table.strategy.equals(table.keys.cells[expected], keys[i]);
      const position: number = isExpected ? expected : this.#place(keys[i]);
      isInOrder = position === expected;
      expected = position + 1;

      const earlier = this.#marks.cells[position] - firstMark;
      if (earlier >= 0) {
        onRepeat(i, earlier);
      } else {
        this.#marks.cells[position] = firstMark + count;
        handles[count] = this.#handles.cells[position];
        count++;
      }
    }
    handles.length = count;
    return handles;
  }

  /** The handles that a payload did not name. `size` is how many keys it had. */
  notInLastPayload(size: number): Handle[] {
    const firstMark = this.#lastMark - size + 1;
    const found: Handle[] = [];
    for (let position = 0; position < this.#table.end; position++) {
      if (this.#marks.cells[position] < firstMark) found.push(this.#handles.cells[position]);
    }
    return found;
  }

  /** The first of `count` consecutive marks that are above every mark in use. */
  #takeMarks(count: number): number {
    if (this.#lastMark + count >= 2 ** 32) {
      (this.#marks.cells as Uint32Array).fill(0);
      this.#lastMark = 0;
    }
    const first = this.#lastMark + 1;
    this.#lastMark += count;
    return first;
  }

  #place(key: unknown): number {
    const { size } = this.#table;
    const position = this.#table.insert(key);
    if (this.#table.size > size) {
      if (this.nextHandle === FIRST_WIDE_HANDLE) this.#widenHandles();
      this.#handles.cells[position] = this.nextHandle;
      this.nextHandle++;
    }
    return position;
  }

  #widenHandles(): void {
    this.#handles.type = Float64Array;
    this.#handles.cells = Float64Array.from(this.#handles.cells as Int32Array);
  }

  #positionOf(handle: Handle): number {
    const { cells } = this.#handles;
    // Exact unless a resize closed holes between this handle and the last one asked for.
    const guess = this.#lastPosition + (handle - cells[this.#lastPosition]);
    const isRight = guess >= 0 && guess < this.#table.end && cells[guess] === handle;
    const position = isRight ? guess : countBelow(cells, handle, this.#table.end);
    if (cells[position] !== handle || !this.#table.isLive(position)) return NOWHERE;
    this.#lastPosition = position;
    return position;
  }
}
