// Reading what a fetcher returned, in any of its forms.
import { fromEvent, isObservable, lastValueFrom, type Observable, takeUntil, toArray } from 'rxjs';
import { toList } from '../../store/port';
import type { Fetched } from '../fetcher';

/** Everything that an observable emits, or the one value of a promise. An abort unsubscribes. */
export async function valuesOf<V>(
  reply: V | PromiseLike<V> | Observable<V>,
  signal: AbortSignal,
): Promise<V[]> {
  if (!isObservable(reply)) return [await reply];
  signal.throwIfAborted();
  return lastValueFrom(reply.pipe(takeUntil(fromEvent(signal, 'abort')), toArray()));
}

export async function gatherRows<T>(
  fetched: Fetched<T>,
  signal: AbortSignal,
): Promise<readonly T[]> {
  if (!isObservable(fetched)) return toList(await fetched);
  return (await valuesOf(fetched, signal)).flat() as T[];
}
