/** Web Locks. Each name has a queue, whose head holds the lock, with all that may share it. */
export class Locks {
  #browser;
  #queues = new Map();

  constructor(browser) {
    this.#browser = browser;
  }

  /** What a page finds as `navigator.locks`. */
  managerFor(page) {
    return {
      request: (name, options, task) =>
        task ? this.#request(page, name, options, task) : this.#request(page, name, {}, options),
      query: () =>
        new Promise((resolve) => {
          const snapshot = this.#snapshot();
          this.#browser.post(page, 'lock', () => resolve(snapshot));
        }),
    };
  }

  releaseAllOf(page) {
    const claims = [...this.#queues.values()].flat();
    for (const claim of claims) if (claim.page === page) this.#release(claim);
  }

  #request(page, name, { mode = 'exclusive', ifAvailable, signal, steal }, task) {
    return new Promise((resolve, reject) => {
      if (steal) throw new Error('The model of Web Locks lacks `steal`');
      if (signal && ifAvailable) {
        throw new DOMException('signal cannot go with ifAvailable', 'NotSupportedError');
      }
      signal?.throwIfAborted();
      const queue = this.#queues.get(name) ?? [];
      const call = async (lock) => task(lock);
      if (ifAvailable && !queue.every((other) => canShare(other, { mode }))) {
        this.#browser.post(page, 'lock', () => resolve(call(null)));
        return;
      }
      const giveUp = () => {
        this.#release(claim);
        reject(signal.reason);
      };
      const start = () => {
        if (signal?.aborted) return;
        signal?.removeEventListener('abort', giveUp);
        resolve(call({ name, mode }).finally(() => this.#release(claim)));
      };
      const claim = { page, name, mode, start, isHeld: false };
      signal?.addEventListener('abort', giveUp);
      this.#grant(name, [...queue, claim]);
    });
  }

  #release(claim) {
    const queue = this.#queues.get(claim.name) ?? [];
    this.#grant(
      claim.name,
      queue.filter((other) => other !== claim),
    );
  }

  #grant(name, queue) {
    this.#queues.set(name, queue);
    for (const claim of queue) {
      if (claim !== queue[0] && !canShare(claim, queue[0])) return;
      if (!claim.isHeld) this.#browser.post(claim.page, 'lock', claim.start);
      claim.isHeld = true;
    }
  }

  #snapshot() {
    const snapshot = { held: [], pending: [] };
    for (const { name, mode, page, isHeld } of [...this.#queues.values()].flat()) {
      snapshot[isHeld ? 'held' : 'pending'].push({ name, mode, clientId: page.name });
    }
    return snapshot;
  }
}

const canShare = (one, other) => one.mode === 'shared' && other.mode === 'shared';
