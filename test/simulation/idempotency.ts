/** A server's memory of the idempotency keys that it has answered. */
export class IdempotencyKeys {
  #taken = new Map();
  #log;

  constructor(log) {
    this.#log = log;
  }

  has({ key }) {
    return this.#taken.has(key);
  }

  remember(request) {
    if (request.key !== undefined) this.#taken.set(request.key, request);
  }

  /** The request that the server already took under this one's key, if any. */
  earlier(request) {
    const first = this.#taken.get(request.key);
    if (first && contentOf(first) !== contentOf(request)) {
      this.#log.fail('key-reused', `${request.label} has the key of ${first.label}`);
    }
    return first;
  }
}

function contentOf({ type, row }) {
  // The row's version is left out: it may move on between two attempts at the same edit.
  const { rev, ...fields } = row;
  return `${type} ${Object.entries(fields).sort()}`;
}
