import { KeyMap } from '../collections/key-map';
import type { HashingStrategy } from '../identity/strategy';
import type { Listener, Notifier, Trigger } from '../store/port';

/** Those who watch single keys of an index or of groups. A commit wakes only the keys that it touches. */
export class KeyWatchers<K> {
  readonly #source: Trigger;
  readonly #catchUp: () => void;
  readonly #byKey: KeyMap<K, Set<Listener>>;
  readonly #all = new Set<Listener>();
  readonly #due = new Set<Listener>();
  #stopListening: (() => void) | undefined;

  /** `catchUp` brings the keys up to date with `source`, and calls `touch` or `touchAll` as it does. */
  constructor(source: Trigger, strategy: HashingStrategy<K>, catchUp: () => void) {
    this.#source = source;
    this.#catchUp = catchUp;
    this.#byKey = new KeyMap(strategy);
  }

  touch(key: K): void {
    this.#byKey.get(key)?.forEach((listener) => this.#due.add(listener));
  }

  touchAll(): void {
    for (const listener of this.#all) this.#due.add(listener);
  }

  /** The key is worked out on subscribing, so that a bad one fails the subscription. */
  triggerOf(keyOf: () => K): Trigger {
    return { notifier: this.#source.notifier, listen: (each) => this.#listen(keyOf(), each) };
  }

  #listen(key: K, listener: Listener): () => void {
    const listeners = this.#byKey.obtain(key, () => new Set()).add(listener);
    // One listener stands for all. It is renewed for each newcomer, because a query loads for a new
    // subscriber, and a source that has ended tells it so.
    const stopListening = this.#source.listen({
      changed: (notifier) => this.#wakeDue(notifier),
      ended: () => [...this.#all, listener].forEach((each) => each.ended()),
    });
    this.#stopListening?.();
    this.#stopListening = stopListening;
    this.#all.add(listener);

    return () => {
      listeners.delete(listener);
      if (!listeners.size) this.#byKey.delete(key);
      this.#due.delete(listener);
      this.#all.delete(listener);
      if (this.#all.size) return;
      this.#stopListening?.();
      this.#stopListening = undefined;
    };
  }

  #wakeDue(notifier: Notifier): void {
    try {
      this.#catchUp();
    } catch {
      // Each listener meets the error again when it reads, and hands it to its subscriber.
      this.touchAll();
    }
    const due = [...this.#due];
    this.#due.clear();
    for (const listener of due) listener.changed(notifier);
  }
}
