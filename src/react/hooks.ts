import { useMemo, useState } from 'react';
import { merge, NEVER } from 'rxjs';
import type { PagedQuery, Query, QueryState } from '../cache';
import { type ChangeSet, sameItems } from '../collections/change-set';
import { deepEqual } from '../identity/equal';
import type { Conflict, Ref, Store } from '../store';
import { memo, portOf, sourceOf } from '../store/port';
import { asView, type ListSource } from '../views/view';
import { useLive } from './use-live';

type MaybeRef<T> = Ref<NoInfer<T>> | null | undefined;

/** A ref is often a new object on every render, which is no reason to subscribe again. */
function useSteadyRef<T extends object>(store: Store<T>, ref: MaybeRef<T>): MaybeRef<T> {
  const { keying } = portOf(store);
  const key = ref == null ? undefined : keying.brief(keying.keyOfRef(ref));
  const [held, hold] = useState({ key, ref });
  if (!deepEqual(held.key, key)) hold({ key, ref });
  return held.ref;
}

/** One entity. The component renders again only when that entity changes. */
export function useEntity<T extends object>(store: Store<T>, ref: MaybeRef<T>): T | undefined {
  const steady = useSteadyRef(store, ref);
  const [changes$, read] = useMemo(
    () =>
      steady == null ? [NEVER, () => undefined] : [store.get$(steady), () => store.get(steady)],
    [store, steady],
  );
  return useLive<T | undefined>(sourceOf(store).asRendered, changes$, read);
}

/** An entity's unsaved fields. A save changes these although the entity stays as it is. */
export function useDirtyFields<T extends object>(
  store: Store<T>,
  ref: MaybeRef<T>,
): readonly (keyof T & string)[] {
  const steady = useSteadyRef(store, ref);
  const [changes$, read] = useMemo(() => {
    let last: (keyof T & string)[] = [];
    if (steady == null) return [NEVER, () => last];
    const current = (): typeof last => {
      const next = store.dirtyFields(steady);
      return sameItems(last, next) ? last : (last = next);
    };
    return [store.dirtyFields$(steady), current];
  }, [store, steady]);
  return useLive(sourceOf(store).asRendered, changes$, read);
}

/** The items of a view, store or query. */
export function useView<T extends object>(source: ListSource<T>): readonly T[];
/** A part of the items, such as their ids. The component renders again only when that differs. */
export function useView<T extends object, S>(
  source: ListSource<T>,
  select: (items: readonly T[]) => S,
): S;
export function useView<T extends object>(
  source: ListSource<T>,
  select?: (items: readonly T[]) => unknown,
): unknown {
  const view = useMemo(() => asView(source), [source]);
  const read = useMemo(
    () =>
      memo(
        () => view.items,
        (items, last?: unknown) => {
          const selected = select ? select(items) : items;
          return select && deepEqual(last, selected) ? last : selected;
        },
      ),
    [view, select],
  );
  return useLive(sourceOf(view).asRendered, view.items$, read);
}

/** What `useQuery` returns. */
export interface QueryResult<T> extends QueryState {
  readonly items: readonly T[];
  /** Whether a paged query has another page. */
  readonly hasMore: boolean;
}

const readAsIs = <V>(read: () => V): V => read();
const SKIPPED: QueryResult<never> = {
  status: 'idle',
  fetching: false,
  stale: true,
  error: undefined,
  updatedAt: undefined,
  items: [],
  hasMore: false,
};

/** Loads a query once mounted, and follows its items and state. With no query it stays idle. */
export function useQuery<T extends object>(query: Query<T> | null | undefined): QueryResult<T> {
  const [changes$, read] = useMemo(() => {
    if (!query) return [NEVER, () => SKIPPED];
    let last: QueryResult<T> = SKIPPED;
    const current = (): QueryResult<T> => {
      const next = {
        ...query.state,
        items: query.items,
        hasMore: (query as PagedQuery<T>).hasMore,
      };
      return sameItems(Object.values(last), Object.values(next)) ? last : (last = next);
    };
    return [merge(query.items$, query.state$), current];
  }, [query]);
  return useLive<QueryResult<T>>(query ? sourceOf(query).asRendered : readAsIs, changes$, read);
}

/** The store's unsaved edits. */
export function usePending<T extends object>(store: Store<T>): ChangeSet<T> {
  const read = useMemo(() => () => store.pending(), [store]);
  return useLive(sourceOf(store).asRendered, store.pending$, read);
}

/** The store's open conflicts. */
export function useConflicts<T extends object>(store: Store<T>): readonly Conflict<T>[] {
  const read = useMemo(() => () => store.conflicts(), [store]);
  return useLive(sourceOf(store).asRendered, store.conflicts$, read);
}
