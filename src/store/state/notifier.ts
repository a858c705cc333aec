import { fail } from '../../errors';

export interface Listener {
  /** Called when a commit is complete and before anyone hears of it. It must not write. */
  changed(notifier: Notifier): void;
  ended(): void;
}

/** Something that says when a value derived from it may have changed. */
export interface Trigger {
  readonly notifier: Notifier;
  /** Returns the function that stops listening. */
  listen(listener: Listener): () => void;
}

// A subscriber may answer a commit with any number of writes. Answers to those answers draw on
// this allowance, which a loop uses up whether it runs deep or wide.
const ALLOWANCE = 10_000;
const ALLOWANCE_FOR_EACH_ANSWER = 10;

/**
 * Delivers emissions in the order of their commits. Each value is worked out at its commit and
 * queued, so a write made by a subscriber cannot overtake the commit that prompted it.
 */
export class Notifier implements Trigger {
  readonly notifier = this;
  readonly #listeners = new Set<Listener>();
  readonly #woken = new Set<Listener>();
  #queue: (() => void)[] = [];
  /** 0 when idle, 1 while delivering a commit, 2 while delivering the answers to it, and so on. */
  #round = 0;
  #allowance = ALLOWANCE;
  #ended = false;
  #pauses = 0;

  listen(listener: Listener): () => void {
    if (this.#ended) listener.ended();
    else this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  }

  /** Whether one more commit may be made. If not, `deliver` throws when it is done. */
  admitsCommit(): boolean {
    if (this.#round === 1) this.#allowance += ALLOWANCE_FOR_EACH_ANSWER;
    if (this.#round < 2) return true;
    this.#allowance--;
    return this.#allowance > 0;
  }

  /** Calls `ended` when the store is disposed. Returns the function that takes that back. */
  onEnd(ended: () => void): () => void {
    return this.listen({ changed() {}, ended });
  }

  /** Has the next announcement reach a listener that does not hear every one. */
  wake(listener: Listener): void {
    this.#woken.add(listener);
  }

  /** Holds back all notifications, so that several stores can change as one. Returns the way to go on. */
  pause(): () => void {
    let isPaused = true;
    this.#pauses++;
    return () => {
      if (!isPaused) return;
      isPaused = false;
      this.#pauses--;
      this.announce();
      this.deliver();
    };
  }

  announce(): void {
    if (this.#pauses) return;
    if (this.#woken.size) {
      for (const listener of this.#woken) listener.changed(this);
      this.#woken.clear();
    }
    for (const listener of this.#listeners) listener.changed(this);
  }

  post(task: () => void): void {
    this.#queue.push(task);
  }

  /** Runs `first` at once, then the queue, unless a delivery further up the stack will. */
  deliver(first?: () => void): void {
    if (this.#round || this.#pauses) return first?.();
    this.#round = 1;
    this.#allowance = ALLOWANCE;
    try {
      first?.();
      while (this.#queue.length) {
        for (const task of this.#queue.splice(0)) task();
        this.#round++;
      }
    } finally {
      this.#round = 0;
    }
    if (this.#allowance <= 0) {
      fail(
        'ENDLESS_LOOP',
        'Subscribers keep answering their own writes. Write only on a real change.',
      );
    }
  }

  end(): void {
    this.#ended = true;
    for (const listener of this.#listeners) this.post(() => listener.ended());
    this.#listeners.clear();
    this.deliver();
  }
}
