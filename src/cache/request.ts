import { fromEvent, isObservable, lastValueFrom, type Observable, takeUntil, toArray } from 'rxjs';
import { SamekeyError } from '../errors';
import { type PortTransaction, type Tick, toList } from '../store/port';
import type { CacheContext } from './context';
import type { CachePolicy, Fetched } from './options';

const FIRST_BACKOFF = 500;
const LONGEST_BACKOFF = 30_000;
const LONGEST_RETRY_AFTER = 60_000;

/** Everything that an observable emits, or the one value of a promise. An abort unsubscribes. */
export async function valuesOf<V>(
  reply: V | PromiseLike<V> | Observable<V>,
  signal: AbortSignal,
): Promise<V[]> {
  if (!isObservable(reply)) return [await reply];
  signal.throwIfAborted();
  return lastValueFrom(reply.pipe(takeUntil(fromEvent(signal, 'abort')), toArray()));
}

export async function gather<T>(fetched: Fetched<T>, signal: AbortSignal): Promise<readonly T[]> {
  return isObservable(fetched)
    ? ((await valuesOf(fetched, signal)).flat() as T[])
    : toList(await fetched);
}

/**
 * Fetches, with retries, then applies the result in a commit. `apply` is told when the request
 * was made, and is never called after an abort.
 */
export async function request<T extends object, R>(
  { port, clock }: CacheContext<T>,
  retry: CachePolicy['retry'],
  signal: AbortSignal,
  fetch: () => Promise<R>,
  apply: (tx: PortTransaction<T>, result: R, tick: Tick) => void,
): Promise<void> {
  for (let failures = 1; ; failures++) {
    signal.throwIfAborted();
    const { askedAt, end: close } = port.beginRequest();
    let isFetched = false;
    // On the abort itself, because a fetcher that ignores its signal may never settle.
    signal.addEventListener('abort', close);
    try {
      const result = await fetch();
      signal.throwIfAborted();
      isFetched = true;
      port.transact((tx) => {
        apply(tx, result, askedAt);
        close();
      });
      return;
    } catch (error) {
      close();
      const delay = isFetched || signal.aborted ? false : retryDelay(retry, failures, error);
      if (delay === false) throw error;
      await new Promise((resolve) => {
        const cancel = clock.after(delay, () => resolve(undefined), true);
        signal.addEventListener('abort', () => resolve(cancel()));
      });
    } finally {
      signal.removeEventListener('abort', close);
    }
  }
}

interface Failure {
  status?: number;
  retryAfter?: number;
  /** Set by `samekey/http` on a refusal that would only be repeated, such as a limit. */
  isPermanent?: boolean;
  /** Where axios and ky keep the status. */
  response?: Failure;
}

function retryDelay(
  retry: CachePolicy['retry'] = 2,
  failures: number,
  error: unknown,
): number | false {
  const { response, status = response?.status ?? 0, retryAfter = 0 } = (error ?? {}) as Failure;
  const isHopeless =
    (error as Failure | undefined)?.isPermanent === true ||
    (status >= 400 && status < 500 && status !== 408 && status !== 429) ||
    (error instanceof SamekeyError && error.code !== 'HTTP_FAILED') ||
    retryAfter > LONGEST_RETRY_AFTER;
  const answer =
    typeof retry === 'function' ? retry(failures, error) : failures <= retry && !isHopeless;
  if (typeof answer === 'number') return answer;
  const backoff = Math.min(LONGEST_BACKOFF, FIRST_BACKOFF * 2 ** (failures - 1));
  return !!answer && Math.max(retryAfter, (backoff * (1 + Math.random())) / 2);
}
