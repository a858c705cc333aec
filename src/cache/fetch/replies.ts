// Reading what a fetcher returned, in any of its forms.
import { fromEvent, isObservable, lastValueFrom, type Observable, takeUntil, toArray } from 'rxjs';
import { isObject } from '../../identity/kind';
import { type Keying, toList } from '../../store/port';

export interface Reply<T> {
  readonly rows: readonly T[];
  readonly meta?: unknown;
}

/** Everything that an observable emits, or the one value of a promise. An abort unsubscribes. */
export async function valuesOf<V>(
  reply: V | PromiseLike<V> | Observable<V>,
  signal: AbortSignal,
): Promise<V[]> {
  if (!isObservable(reply)) return [await reply];
  signal.throwIfAborted();
  return lastValueFrom(reply.pipe(takeUntil(fromEvent(signal, 'abort')), toArray()));
}

/** Takes a list or `{ rows, meta }`. An observable may emit any number of these, and single rows. */
export async function gatherReply<T extends object>(
  fetched: unknown,
  signal: AbortSignal,
  keying: Keying<T>,
): Promise<Reply<T>> {
  if (!isObservable(fetched)) {
    const reply: unknown = await fetched;
    if (!hasRows<T>(reply)) return { rows: toList(reply as Iterable<T>) };
    return { rows: toList(reply.rows), meta: reply.meta };
  }

  let meta: unknown;
  const rows = (await valuesOf(fetched, signal)).flatMap((value) => {
    // An entity may have fields of these names too.
    if (!hasRows<T>(value) || !('meta' in value) || hasIdentity(keying, value)) return value;
    meta = value.meta;
    return toList(value.rows);
  });
  return { rows: rows as T[], meta };
}

function hasRows<T>(value: unknown): value is { rows: Iterable<T>; meta?: unknown } {
  return isObject(value) && 'rows' in value && !(Symbol.iterator in value);
}

function hasIdentity<T extends object>(keying: Keying<T>, value: object): boolean {
  try {
    keying.check(value, 0);
    return true;
  } catch {
    return false;
  }
}
