import type { Handle } from '../../store/port';

/** An array may be this many times as long as its list, and still be smaller than a Map. */
const MOST_SPREAD = 8;

/** Each handle's place in a list. The handles of one payload mostly lie close together. */
export class Ranks {
  readonly #lowest: Handle;
  /** By distance from the lowest handle: the rank plus one, or 0. */
  readonly #near: Uint32Array;
  /** Those for which the array has no cell. */
  readonly #far = new Map<Handle, number>();

  constructor(handles: readonly Handle[]) {
    let lowest = handles.at(0) ?? 0;
    for (const handle of handles) lowest = Math.min(lowest, handle);
    let length = 0;
    for (const handle of handles) {
      const distance = handle - lowest;
      if (distance < handles.length * MOST_SPREAD) length = Math.max(length, distance + 1);
    }
    this.#lowest = lowest;
    this.#near = new Uint32Array(length);
    handles.forEach((handle, rank) => this.set(handle, rank));
  }

  get(handle: Handle): number | undefined {
    if (!this.#isNear(handle)) return this.#far.get(handle);
    const cell = this.#near[handle - this.#lowest];
    return cell ? cell - 1 : undefined;
  }

  set(handle: Handle, rank: number): void {
    if (this.#isNear(handle)) this.#near[handle - this.#lowest] = rank + 1;
    else this.#far.set(handle, rank);
  }

  #isNear(handle: Handle): boolean {
    return handle >= this.#lowest && handle < this.#lowest + this.#near.length;
  }
}
