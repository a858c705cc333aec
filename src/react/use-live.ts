import { useMemo, useSyncExternalStore } from 'react';
import { NEVER, type Observable } from 'rxjs';
import { sourceOf } from '../store/port';

/** A value that a component can follow. */
export interface Live<V> {
  /** Emits when the value may have changed. */
  readonly changes$: Observable<unknown>;
  /** Gives the same object until `changes$` emits. */
  readonly read: () => V;
  /** The value that the server rendered, for React to hydrate against. */
  readonly readRendered: () => V;
}

/** A value that is read from a store, query or view. */
export function liveIn<V>(source: object, changes$: Observable<unknown>, read: () => V): Live<V> {
  const { asRendered } = sourceOf(source);
  return { changes$, read, readRendered: () => asRendered(read) };
}

export function constant<V>(value: V): Live<V> {
  return { changes$: NEVER, read: () => value, readRendered: () => value };
}

/** Returns a function that hands back the value before, for as long as the next is the same. */
export function steady<V>(same: (a: V, b: V) => boolean): (next: V) => V {
  let last: { value: V } | undefined;
  return (next) => {
    if (!last || !same(last.value, next)) last = { value: next };
    return last.value;
  };
}

/** `live` must be memoised. Only another `changes$` subscribes again. */
export function useLive<V>({ changes$, read, readRendered }: Live<V>): V {
  const subscribe = useMemo(() => subscriberTo(changes$), [changes$]);
  const readRenderedOnce = useMemo(() => once(readRendered), [readRendered]);
  return useSyncExternalStore(subscribe, read, readRenderedOnce);
}

function subscriberTo(changes$: Observable<unknown>): (notify: () => void) => () => void {
  return (notify) => {
    // After an error the read throws too, which takes it to an error boundary.
    const subscription = changes$.subscribe({ next: notify, error: notify });
    // StrictMode subscribes again at once. Leaving a moment later keeps the request alive.
    return () => queueMicrotask(() => subscription.unsubscribe());
  };
}

function once<V>(read: () => V): () => V {
  let first: { value: V } | undefined;
  return () => {
    first ??= { value: read() };
    return first.value;
  };
}
