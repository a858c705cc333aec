import type { Signal } from '@angular/core';
import { isObservable, NEVER, type Observable, tap } from 'rxjs';
import type { Ref, Store } from '../store';
import { asView, type ListSource } from '../views/view';
import { demandFunction, type InjectOptions, injectorFor } from './injection';
import { busyStateOf, constant, injectLive, type Live, savingStateOf, steadyRef } from './live';

const NO_ITEMS = /* @__PURE__ */ Object.freeze([]);

/** One entity, or undefined. The signal changes only when that entity does. */
export function injectEntity<T extends object>(
  store: Store<T>,
  ref: () => Ref<NoInfer<T>> | null | undefined,
  options: InjectOptions = {},
): Signal<T | undefined> {
  demandFunction(ref, 'ref');
  return injectLive(injectorFor(injectEntity, options), steadyRef(store, ref), (steady) => {
    if (steady === undefined) return constant(undefined);
    return {
      read: () => store.get(steady),
      changes$: store.get$(steady),
      isBusy$: savingStateOf(store, steady),
    };
  });
}

/** The items of a view, a store or a query. With no source there are none. */
export function injectView<T extends object>(
  source: () => ListSource<T> | null | undefined,
  options?: InjectOptions,
): Signal<readonly T[]>;
/** The latest value of a stream, such as `view.total$` or `groups.get$(key)`. */
export function injectView<V>(
  source: () => Observable<V>,
  options?: InjectOptions,
): Signal<V | undefined>;
export function injectView(
  source: () => ListSource<object> | Observable<unknown> | null | undefined,
  options: InjectOptions = {},
): Signal<unknown> {
  demandFunction(source, 'view');
  return injectLive(injectorFor(injectView, options), source, (selected) => {
    if (!selected) return constant(NO_ITEMS);
    return isObservable(selected) ? liveStream(selected) : liveItems(selected);
  });
}

function liveItems(list: ListSource<object>): Live<unknown> {
  const view = asView(list);
  return { read: () => view.items, changes$: view.items$, isBusy$: busyStateOf(view) };
}

function liveStream(stream$: Observable<unknown>): Live<unknown> {
  let latest: unknown;
  const remember = (value: unknown): void => {
    latest = value;
  };
  return { read: () => latest, changes$: stream$.pipe(tap(remember)), isBusy$: NEVER };
}
