/** A point in the order of one store's requests, pushes and saves. 0 is before them all. */
export type Tick = number;

export class Ticks {
  #last: Tick = 0;

  /** A tick that is later than every one before it. */
  next(): Tick {
    this.#last++;
    return this.#last;
  }
}
