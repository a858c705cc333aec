import { useMemo, useState } from 'react';
import { type ChangeSet, sameItems } from '../collections/change-set';
import { deepEqual } from '../identity/equal';
import type { Conflict, Ref, SaveState, Store } from '../store';
import { portOf } from '../store/port';
import { constant, liveIn, steady, useLive } from './use-live';

type MaybeRef<T> = Ref<NoInfer<T>> | null | undefined;

/** A ref is often a new object on every render, which is no reason to subscribe again. */
function useSteadyRef<T extends object>(store: Store<T>, ref: MaybeRef<T>): MaybeRef<T> {
  const { keying } = portOf(store);
  const key = ref == null ? ref : keying.brief(keying.keyOfRef(ref));
  const [held, hold] = useState({ key, ref });
  if (deepEqual(held.key, key)) return held.ref;
  hold({ key, ref });
  return ref;
}

/** One entity. The component renders again only when that entity changes. */
export function useEntity<T extends object>(store: Store<T>, ref: MaybeRef<T>): T | undefined {
  const steadyRef = useSteadyRef(store, ref);
  const live = useMemo(() => {
    if (steadyRef == null) return constant(undefined);
    return liveIn(store, store.get$(steadyRef), () => store.get(steadyRef));
  }, [store, steadyRef]);
  return useLive<T | undefined>(live);
}

/** An entity's unsaved fields. A save changes these although the entity stays as it is. */
export function useDirtyFields<T extends object>(
  store: Store<T>,
  ref: MaybeRef<T>,
): readonly (keyof T & string)[] {
  const steadyRef = useSteadyRef(store, ref);
  const live = useMemo(() => {
    if (steadyRef == null) return constant([]);
    const keep = steady<(keyof T & string)[]>(sameItems);
    return liveIn(store, store.dirtyFields$(steadyRef), () => keep(store.dirtyFields(steadyRef)));
  }, [store, steadyRef]);
  return useLive(live);
}

/**
 * How the saving of one entity stands or, with no ref, the most pressing state of any.
 * Null stands for no entity, and is idle.
 */
export function useSaveState<T extends object>(store: Store<T>, ref?: MaybeRef<T>): SaveState {
  const steadyRef = useSteadyRef(store, ref);
  const live = useMemo(() => {
    if (steadyRef === null) return constant<SaveState>({ status: 'idle', error: undefined });
    return liveIn(store, store.saveState$(steadyRef), () => store.saveState(steadyRef));
  }, [store, steadyRef]);
  return useLive(live);
}

/** The store's unsaved edits. */
export function usePending<T extends object>(store: Store<T>): ChangeSet<T> {
  return useLive(useMemo(() => liveIn(store, store.pending$, () => store.pending()), [store]));
}

/** The store's open conflicts. */
export function useConflicts<T extends object>(store: Store<T>): readonly Conflict<T>[] {
  return useLive(useMemo(() => liveIn(store, store.conflicts$, () => store.conflicts()), [store]));
}
