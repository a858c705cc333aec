import type { Clock } from '../../time/clock';
import type { Hold, Locks, Mode } from './locks';
import { inTime } from './turns';

/** Once the longest wait is over, the locks that are free still get this long to be granted. */
const GRACE = 250;

export interface Lock {
  readonly name: string;
  readonly mode: Mode;
}

/** The locks of one claim. It asks for each once at most, also after it has released them. */
export class LockSet {
  readonly signal: AbortSignal;
  readonly #locks: Locks;
  readonly #clock: Clock;
  readonly #holds = new Map<string, Hold>();

  constructor(locks: Locks, clock: Clock, signal: AbortSignal) {
    this.#locks = locks;
    this.#clock = clock;
    this.signal = signal;
  }

  get isEmpty(): boolean {
    return this.#holds.size === 0;
  }

  hasAskedFor({ name }: Lock): boolean {
    return this.#holds.has(name);
  }

  /** Asks for these one after another. Resolves when all are granted, or waiting has been given up. */
  async acquire(locks: readonly Lock[]): Promise<void> {
    const aborted = whenAborted(this.signal);
    await inTime(this.#clock, Promise.race([this.#askInTurn(locks), aborted]));

    // One lock hangs, and must not hold up the entities after it. This wait ends, so it needs no order.
    const rest = locks.filter((lock) => !this.hasAskedFor(lock));
    if (!rest.length || this.signal.aborted) return;
    const granted = Promise.all(rest.map((lock) => this.#ask(lock)));
    await inTime(this.#clock, Promise.race([granted, aborted]), GRACE);
  }

  release(): void {
    for (const hold of this.#holds.values()) hold.release();
  }

  /** Goes on after waiting has been given up. That is harmless, as no lock is asked for twice. */
  async #askInTurn(locks: readonly Lock[]): Promise<void> {
    for (const lock of locks) if (!this.signal.aborted) await this.#ask(lock);
  }

  #ask({ name, mode }: Lock): Promise<void> {
    const hold = this.#holds.get(name) ?? this.#locks.hold(name, mode);
    this.#holds.set(name, hold);
    return hold.granted;
  }
}

const aborts = new WeakMap<AbortSignal, Promise<unknown>>();

/** One listener for all the claims of a save, which may be thousands. */
function whenAborted(signal: AbortSignal): Promise<unknown> {
  const aborted =
    aborts.get(signal) ?? new Promise((resolve) => signal.addEventListener('abort', resolve));
  aborts.set(signal, aborted);
  return aborted;
}
