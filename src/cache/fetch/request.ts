import type { PortTransaction, StorePort, Tick } from '../../store/port';
import type { Clock } from '../../time/clock';
import { type Retry, retryDelay } from '../../time/retry';

export interface RequestSteps<T, R> {
  readonly signal: AbortSignal;
  readonly retry: Retry | undefined;
  readonly fetch: () => Promise<R>;
  /** Is told when the attempt was made, and is never called after an abort. */
  readonly apply: (tx: PortTransaction<T>, response: R, askedAt: Tick) => void;
}

/** Fetches, with retries, then applies the response in one commit. */
export async function fetchAndApply<T extends object, R>(
  { store, clock }: { readonly store: StorePort<T>; readonly clock: Clock },
  { signal, retry, fetch, apply }: RequestSteps<T, R>,
): Promise<void> {
  for (let failures = 1; ; failures++) {
    signal.throwIfAborted();
    const { askedAt, end } = store.beginRequest();
    let isFetched = false;
    // On the abort itself, because a fetcher that ignores its signal may never settle.
    signal.addEventListener('abort', end);
    try {
      const response = await fetch();
      signal.throwIfAborted();
      isFetched = true;
      store.transact((tx) => {
        apply(tx, response, askedAt);
        end();
      });
      return;
    } catch (error) {
      end();
      if (isFetched || signal.aborted) throw error;
      const delay = retryDelay(retry, failures, error, clock.now());
      if (delay === undefined) throw error;
      await pause(clock, delay, signal);
    } finally {
      signal.removeEventListener('abort', end);
    }
  }
}

/** Resolves after the delay, or at once on an abort. */
function pause(clock: Clock, delay: number, signal: AbortSignal): Promise<void> {
  return new Promise((resolve) => {
    const cancel = clock.after(delay, () => resolve(), true);
    signal.addEventListener('abort', () => {
      cancel();
      resolve();
    });
  });
}
