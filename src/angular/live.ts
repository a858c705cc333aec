// Turns what samekey emits into a signal.
import {
  computed,
  DestroyRef,
  effect,
  type Injector,
  signal,
  type Signal,
  untracked,
} from '@angular/core';
import { map, merge, NEVER, type Observable, Subscription } from 'rxjs';
import { deepEqual } from '../identity/equal';
import type { Ref, Store } from '../store';
import { observe, portOf, sourceOf } from '../store/port';
import { reportWork } from './injection';

/** A value that can be read at any time. */
export interface Live<V> {
  readonly read: () => V;
  /** Emits whenever `read` may give something else. */
  readonly changes$: Observable<unknown>;
  /** Whether a load or a save of the value is under way. */
  readonly isBusy$: Observable<boolean>;
}

export function constant<V>(value: V): Live<V> {
  return { read: () => value, changes$: NEVER, isBusy$: NEVER };
}

/** Follows the loads and saves of a store, a query or a view. */
export function busyStateOf(list: object): Observable<boolean> {
  const source = sourceOf(list);
  // A query's listeners do not hear of every save, and only a join's hear of its other store.
  return merge(observe(source, source.isBusy), observe(source.notifier, source.isBusy));
}

export function savingStateOf<T>(store: Store<T>, ref: Ref<T>): Observable<boolean> {
  return store.saveState$(ref).pipe(map(({ status }) => status === 'saving'));
}

/** The ref that `select` gives. Another object with the same identity is no change. */
export function steadyRef<T extends object>(
  store: Store<T>,
  select: () => Ref<T> | null | undefined,
): Signal<Ref<T> | undefined> {
  const { keying } = portOf(store);
  const keyOf = (ref: Ref<T> | undefined): unknown =>
    ref === undefined ? undefined : keying.brief(keying.keyOfRef(ref));
  return computed(() => select() ?? undefined, { equal: (a, b) => deepEqual(keyOf(a), keyOf(b)) });
}

/**
 * Follows whatever `select` gives, until the injector ends. It subscribes at the first read or the
 * first change detection, and not before, as a component's inputs are not set until then.
 */
export function injectLive<S, V>(
  injector: Injector,
  select: () => S,
  open: (selected: S) => Live<V>,
): Signal<V> {
  const selected = computed(select);
  const changes = signal(0);
  let subscription = Subscription.EMPTY;
  let failure: { error: unknown } | undefined;
  let isDestroyed = false;

  function connect(live: Live<V>): Live<V> {
    if (isDestroyed) return live;
    let isConnected = false;
    // A commit may be made while Angular computes something, where a tracked write is refused.
    const notify = (): void => {
      if (isConnected) untracked(() => changes.update((count) => count + 1));
    };
    const next = new Subscription();
    const fail = (error: unknown): void => {
      failure = { error };
      notify();
    };
    failure = undefined;
    next.add(live.changes$.subscribe({ next: notify, error: fail }));
    next.add(reportWork(injector, live.isBusy$));
    // The old one ends last, so that a request which both need goes on.
    subscription.unsubscribe();
    subscription = next;
    isConnected = true;
    return live;
  }

  const connected = computed(() => {
    const now = selected();
    return untracked(() => connect(open(now)));
  });
  effect(() => void connected(), { injector });
  injector.get(DestroyRef).onDestroy(() => {
    isDestroyed = true;
    subscription.unsubscribe();
  });

  return computed(() => {
    const live = connected();
    changes();
    if (failure) throw failure.error;
    return untracked(live.read);
  });
}
