/** An event target. Node's own is slower, and turns a listener's error into an uncaught one. */
export class Target {
  #listeners = [];

  addEventListener(type, listener, options) {
    this.#listeners.push({ type, listener, isOnce: options?.once });
    options?.signal?.addEventListener('abort', () => this.removeEventListener(type, listener));
  }

  removeEventListener(type, listener) {
    this.#listeners = this.#listeners.filter(
      (entry) => entry.type !== type || entry.listener !== listener,
    );
  }

  fire(type, details) {
    const event = { type, target: this, ...details };
    const listeners = this.#listeners.filter((entry) => entry.type === type);
    this[`on${type}`]?.(event);
    for (const { listener, isOnce } of listeners) {
      if (isOnce) this.removeEventListener(type, listener);
      listener.call(this, event);
    }
  }
}
