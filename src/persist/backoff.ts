import { Alarm } from '../time/alarm';
import type { Clock } from '../time/clock';

const FIRST_DELAY = 1000;
const LONGEST_DELAY = 30_000;

/** Has a storage tried again after a failure, less and less often. */
export class Backoff {
  readonly #clock: Clock;
  readonly #alarm: Alarm;
  #delay = FIRST_DELAY;
  #isStopped = false;

  constructor(clock: Clock, retry: () => void) {
    this.#clock = clock;
    this.#alarm = new Alarm(clock, () => {
      this.#delay = Math.min(this.#delay * 2, LONGEST_DELAY);
      retry();
    });
  }

  get isAtLongest(): boolean {
    return this.#delay === LONGEST_DELAY;
  }

  failed(): void {
    if (!this.#isStopped) this.#alarm.set(this.#clock.now() + this.#delay);
  }

  succeeded(): void {
    this.#delay = FIRST_DELAY;
  }

  stop(): void {
    this.#isStopped = true;
    this.#alarm.stop();
  }
}
