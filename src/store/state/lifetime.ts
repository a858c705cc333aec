import type { Listener, Notifier, Trigger } from './notifier';

/** A trigger for something that can be disposed before the store is. */
export class Lifetime implements Trigger {
  readonly notifier: Notifier;
  isOver = false;
  readonly #trigger: Trigger;
  readonly #listeners = new Set<Listener>();

  constructor(trigger: Trigger) {
    this.#trigger = trigger;
    this.notifier = trigger.notifier;
  }

  listen(listener: Listener): () => void {
    if (this.isOver) listener.ended();
    const stop = this.#trigger.listen(listener);
    this.#listeners.add(listener);
    return () => {
      this.#listeners.delete(listener);
      stop();
    };
  }

  end(): void {
    this.isOver = true;
    for (const listener of this.#listeners) this.notifier.post(() => listener.ended());
    this.notifier.deliver();
  }
}
