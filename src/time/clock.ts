import type { SchedulerLike } from 'rxjs';

// setTimeout fires at once for anything longer.
const LONGEST_DELAY = 2 ** 31 - 1;

/** The time and timers: the platform's, or an RxJS scheduler's. */
export class Clock {
  readonly #scheduler: SchedulerLike | undefined;

  constructor(scheduler?: SchedulerLike) {
    this.#scheduler = scheduler;
  }

  now(): number {
    return (this.#scheduler ?? Date).now();
  }

  /** Whether less than `span` has passed since `time`. A time in the future does not count. */
  isWithin(time: number, span: number): boolean {
    const age = this.now() - time;
    return age >= 0 && age < span;
  }

  /**
   * Runs a task after a delay of any length. Returns the function that cancels it. A timer that is
   * not awaited holds up nothing: neither the end of Node, nor the stability of an Angular app.
   */
  after(delay: number, task: () => void, isAwaited: boolean): () => void {
    let cancel: () => void;
    const wait = (remaining: number): void => {
      const step = Math.min(Math.max(remaining, 0), LONGEST_DELAY);
      const next = remaining > LONGEST_DELAY ? () => wait(remaining - step) : task;
      cancel = isAwaited ? this.#start(step, next).cancel : this.#startUnawaited(step, next);
    };
    wait(delay);
    return () => cancel();
  }

  #startUnawaited(delay: number, task: () => void): () => void {
    const { timer, cancel } = outsideZone(task, (inside) => this.#start(delay, inside));
    (timer as { unref?(): void } | undefined)?.unref?.();
    return cancel;
  }

  #start(delay: number, task: () => void): { timer: unknown; cancel: () => void } {
    if (!this.#scheduler) {
      const timer = setTimeout(task, delay);
      return { timer, cancel: () => clearTimeout(timer) };
    }
    const action = this.#scheduler.schedule(task, delay);
    // An RxJS action keeps its timer in `id`.
    return { timer: (action as { id?: unknown }).id, cancel: () => action.unsubscribe() };
  }
}

interface Zone {
  run<R>(task: () => R): R;
}

/**
 * Where zone.js is loaded, a pending timer keeps an Angular app from becoming stable. So the timer
 * is started in the root zone. Its task runs in the caller's, so that what it changes is rendered.
 */
function outsideZone<R>(task: () => void, start: (task: () => void) => R): R {
  const { root, current } = (globalThis as { Zone?: { root?: Zone; current?: Zone } }).Zone ?? {};
  if (!root || !current) return start(task);
  return root.run(() => start(() => current.run(task)));
}
