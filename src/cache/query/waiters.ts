export interface Failure {
  readonly error: unknown;
}

/** The calls that wait for one query's request. */
export class Waiters {
  readonly #answers = new Set<(failure?: Failure) => void>();

  get size(): number {
    return this.#answers.size;
  }

  /** Settles with the next `answer`, unless the signal withdraws the caller first. */
  add(signal: AbortSignal | undefined, onWithdrawn: () => void): Promise<void> {
    return new Promise((resolve, reject) => {
      const answer = (failure?: Failure): void => {
        this.#answers.delete(answer);
        signal?.removeEventListener('abort', withdraw);
        if (failure) reject(failure.error);
        else resolve();
      };
      const withdraw = (): void => {
        answer({ error: signal?.reason });
        onWithdrawn();
      };
      signal?.addEventListener('abort', withdraw);
      this.#answers.add(answer);
    });
  }

  answer(failure?: Failure): void {
    for (const answer of [...this.#answers]) answer(failure);
  }
}
