import type { Clock } from './clock';

/** One timer for many purposes. It rings at the earliest time that it was set for. */
export class Alarm {
  readonly #clock: Clock;
  readonly #ring: () => void;
  #due = Infinity;
  #cancel: (() => void) | undefined;

  constructor(clock: Clock, ring: () => void) {
    this.#clock = clock;
    this.#ring = ring;
  }

  set(time: number): void {
    const isEarlier = time < this.#due;
    if (!isEarlier) return;
    this.stop();
    this.#due = time;
    const ring = (): void => {
      this.stop();
      this.#ring();
    };
    this.#cancel = this.#clock.after(time - this.#clock.now(), ring, false);
  }

  stop(): void {
    this.#cancel?.();
    this.#due = Infinity;
  }
}
