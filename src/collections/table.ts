import { fail, show } from '../errors';
import { fold, hashNumber, SEED } from '../identity/hash';
import { demandStrategy, type HashingStrategy } from '../identity/strategy';

export interface Cells<V> {
  [position: number]: V;
}

/** Array or a typed array's constructor. */
export type CellsType<V> = new (length: number) => Cells<V>;

/** Values that lie beside a table's keys. The table replaces `cells` when it resizes. */
export interface Column<V> {
  cells: Cells<V>;
  type: CellsType<V>;
}

/**
 * One arrangement of positions. When a resize closes the holes, the old layout records where they
 * were and points to the new one, so that open cursors can follow without the table knowing them.
 */
interface Layout {
  hashes?: Int32Array;
  next?: Layout;
}

const HOLE = 0;

/**
 * The hash table under every collection and the store. Entries lie in dense columns in insertion
 * order. A removal leaves a hole until the next resize, so a position is good only until the next
 * `insert`, `removeAt` or `resize`.
 */
export class Table<K> {
  readonly strategy: HashingStrategy<K>;
  readonly keys: Column<K>;
  size = 0;
  /** One past the last position in use, holes included. */
  end = 0;

  readonly #columns: Column<unknown>[] = [];
  /** The mixed hash at each position, or HOLE. */
  #hashes = new Int32Array(0);
  /**
   * Open addressing with linear probing, at most half full. The bits of a bucket under the mask
   * hold position + 1, and the bits above it the hash's own, so most misses read nothing else.
   */
  #buckets = new Int32Array(1);
  #strayBuckets = 0;
  #layout: Layout = {};

  constructor(strategy: HashingStrategy<K>, keyType?: CellsType<K>) {
    demandStrategy(strategy);
    this.strategy = strategy;
    this.keys = this.addColumn(keyType);
  }

  addColumn<V>(type: CellsType<V> = Array<V>): Column<V> {
    const column = { type, cells: new type(this.#hashes.length) };
    this.#columns.push(column);
    return column;
  }

  /** The position of a key, or -1. */
  find(key: K): number {
    return Math.max(-1, this.#probe(key, this.#hash(key)));
  }

  /** The position of a key, which is appended if it is new. Then `size` has grown. */
  insert(key: K): number {
    const hash = this.#hash(key);
    const found = this.#probe(key, hash);
    if (found >= 0) return found;
    if (this.end === this.#hashes.length) {
      this.reserve(this.size + 1);
      return this.insert(key);
    }
    const position = this.end;
    this.end++;
    this.size++;
    this.keys.cells[position] = key;
    this.#hashes[position] = hash;
    const freeBucket = ~found;
    const mask = this.#buckets.length - 1;
    this.#buckets[freeBucket] = (hash & ~mask) | (position + 1);
    return position;
  }

  /** Gives an entry a key that no other entry has, keeping its position. */
  rekey(position: number, key: K): void {
    this.#hashes[position] = this.#hash(key);
    this.keys.cells[position] = key;
    this.#link(position);
    // The old bucket stays behind, so rekeying uses up room as inserting does.
    this.#strayBuckets++;
    if (this.#strayBuckets * 4 > this.#buckets.length - 4) this.resize(this.#hashes.length);
  }

  removeAt(position: number): void {
    this.#hashes[position] = HOLE;
    this.size--;
    for (const { cells } of this.#columns) if (Array.isArray(cells)) cells[position] = undefined;
    if (this.end > 32 && this.size * 4 < this.end) this.resize(this.size * 2);
  }

  /** Whether a position holds an entry. */
  isLive(position: number): boolean {
    return position < this.end && this.#hashes[position] !== HOLE;
  }

  clear(): void {
    this.#hashes.fill(HOLE);
    this.size = 0;
    this.resize(0);
  }

  /** Makes room for this many entries in all. */
  reserve(count: number): void {
    if (count - this.size > this.#hashes.length - this.end) {
      this.resize(Math.max(count, Math.ceil(this.size * 1.5) + 1));
    }
  }

  /** Closes the holes and sets the capacity, which must be at least `size`. It calls no strategy. */
  resize(capacity: number): void {
    const hashes = this.#hashes;
    for (const column of this.#columns) {
      column.cells = compact(column.cells, new column.type(capacity), hashes, this.end);
    }
    this.#hashes = compact(hashes, new Int32Array(capacity), hashes, this.end);
    if (this.size < this.end) {
      const next: Layout = {};
      this.#layout.hashes = hashes;
      this.#layout.next = next;
      this.#layout = next;
    }
    this.end = this.size;
    this.#strayBuckets = 0;
    this.#buckets = new Int32Array(bucketCountFor(capacity));
    for (let position = 0; position < this.end; position++) this.#link(position);
  }

  /**
   * Returns a function that gives each position in turn, then -1. As with a native iterator, it
   * visits entries added on the way and skips those removed.
   */
  cursor(): () => number {
    let layout = this.#layout;
    let position = 0;
    return () => {
      if (position < 0) return -1;
      while (layout.next) {
        const hashes = layout.hashes as Int32Array;
        for (let i = position - 1; i >= 0; i--) if (hashes[i] === HOLE) position--;
        layout = layout.next;
      }
      while (position < this.end) {
        const visited = position;
        position++;
        if (this.#hashes[visited] !== HOLE) return visited;
      }
      // A cursor that has ended stays ended, whatever is added later.
      position = -1;
      return -1;
    };
  }

  #hash(key: K): number {
    const hash = this.strategy.hash(key);
    if (!Number.isFinite(hash)) {
      fail('INVALID_HASH', `The hash of ${show(key)} is ${show(hash)}. Return a finite number.`);
    }
    const mixed = fold(fold(SEED, hashNumber(hash)), 0);
    return mixed === HOLE ? 1 : mixed;
  }

  /** The key's position, or else the complement of the bucket to put it in. */
  #probe(key: K, hash: number): number {
    const buckets = this.#buckets;
    const mask = buckets.length - 1;
    let reusable: number | undefined;
    for (let bucket = hash & mask; ; bucket = (bucket + 1) & mask) {
      const entry = buckets[bucket];
      if (entry === 0) return ~(reusable ?? bucket);
      const isOtherHash = ((entry ^ hash) & ~mask) !== 0;
      if (isOtherHash) continue;
      const position = (entry & mask) - 1;
      const held = this.#hashes[position];
      if (held === hash && this.strategy.equals(this.keys.cells[position], key)) return position;
      // Without reuse, adding and removing one key over and over would grow a long run.
      if (held === HOLE) reusable = bucket;
    }
  }

  #link(position: number): void {
    const buckets = this.#buckets;
    const mask = buckets.length - 1;
    const hash = this.#hashes[position];
    let bucket = hash & mask;
    while (buckets[bucket] !== 0) bucket = (bucket + 1) & mask;
    buckets[bucket] = (hash & ~mask) | (position + 1);
  }
}

/** The least power of two that leaves the buckets at most half full. */
function bucketCountFor(capacity: number): number {
  const positionBits = 32 - Math.clz32(Math.max(capacity, 2) - 1);
  return 2 ** (positionBits + 1);
}

/** Copies the cells before `end` that are no holes, and returns `into`. */
function compact<C extends Cells<unknown>>(from: C, into: C, hashes: Int32Array, end: number): C {
  let kept = 0;
  let start = 0;
  // A stretch between holes at a time: one loop over every kind of array is far slower.
  while (start < end) {
    const hole = hashes.indexOf(HOLE, start);
    const stop = hole < 0 ? end : hole;
    if (Array.isArray(from)) {
      for (let i = start; i < stop; i++) into[kept + i - start] = from[i];
    } else if (start < stop) {
      const stretch = (from as Cells<unknown> as Int32Array).subarray(start, stop);
      (into as Cells<unknown> as Int32Array).set(stretch, kept);
    }
    kept += stop - start;
    start = stop + 1;
  }
  return into;
}
