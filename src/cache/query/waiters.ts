export interface Failure {
  readonly error: unknown;
}

interface Waiter {
  /** A caller keeps the request going. A bystander only hears that it is over. */
  readonly isCaller: boolean;
  /** It came after an invalidation that the request in flight knows nothing of. */
  needsNextRequest: boolean;
  readonly answer: (failure?: Failure) => void;
}

/** Those who wait for one query's request. */
export class Waiters {
  #waiters: Waiter[] = [];

  get hasCallers(): boolean {
    return this.#waiters.some(({ isCaller }) => isCaller);
  }

  /** Settles as the request does, unless the signal withdraws the caller first. */
  addCaller(
    needsNextRequest: boolean,
    signal: AbortSignal | undefined,
    onWithdrawn: () => void,
  ): Promise<void> {
    return new Promise((resolve, reject) => {
      const answer = (failure?: Failure): void => {
        signal?.removeEventListener('abort', withdraw);
        if (failure) reject(failure.error);
        else resolve();
      };
      const withdraw = (): void => {
        this.#answer((waiter) => waiter.answer === answer, { error: signal?.reason });
        onWithdrawn();
      };
      signal?.addEventListener('abort', withdraw);
      this.#waiters.push({ isCaller: true, needsNextRequest, answer });
    });
  }

  /** Resolves however the request ends. */
  addBystander(needsNextRequest: boolean): Promise<void> {
    return new Promise((resolve) => {
      this.#waiters.push({ isCaller: false, needsNextRequest, answer: () => resolve() });
    });
  }

  /** A request is going out now, which is late enough for everyone. */
  joinRequest(): void {
    for (const waiter of this.#waiters) waiter.needsNextRequest = false;
  }

  answerJoined(failure?: Failure): void {
    this.#answer(({ needsNextRequest }) => !needsNextRequest, failure);
  }

  answerAll(failure?: Failure): void {
    this.#answer(() => true, failure);
  }

  #answer(isDue: (waiter: Waiter) => boolean, failure: Failure | undefined): void {
    const due = this.#waiters.filter(isDue);
    this.#waiters = this.#waiters.filter((waiter) => !isDue(waiter));
    for (const { answer } of due) answer(failure);
  }
}
