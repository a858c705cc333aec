/**
 * A point in the order of requests, pushes, edits and saves. 0 is before them all. Ticks follow the
 * clock, in milliseconds, so those of different tabs can be compared too.
 */
export type Tick = number;

/** What keeps the ticks of one millisecond apart. Half of it is still exact in a float. */
export const TICK_STEP = 1 / 1024;

export class Ticks {
  #last: Tick = 0;

  /** A tick that is later than every one before it, even if the clock has been set back. */
  next(): Tick {
    this.#last = Math.max(this.#last + TICK_STEP, Date.now());
    return this.#last;
  }

  /** Takes note of another tab's tick, so that all that follows here counts as later. */
  witness(tick: Tick): void {
    if (tick > this.#last) this.#last = tick;
  }
}
