import { useMemo, useState } from 'react';
import { deepEqual } from '../identity/equal';
import { memo } from '../store/port';
import { asView, type ListSource } from '../views/view';
import { liveIn, steady, useLive } from './use-live';

/** The items of a view, store or query. */
export function useView<T extends object>(source: ListSource<T>): readonly T[];
/**
 * A part of the items, such as their ids. It is the same object for as long as it is equal, also
 * with a selector that is written inline, and the component renders again only when it differs.
 */
export function useView<T extends object, S>(
  source: ListSource<T>,
  select: (items: readonly T[]) => S,
): S;
export function useView<T extends object>(
  source: ListSource<T>,
  select?: (items: readonly T[]) => unknown,
): unknown {
  const view = useMemo(() => asView(source), [source]);
  // It outlives the selector, which may be a new function on every render.
  const [keep] = useState(() => steady(deepEqual));
  const live = useMemo(() => {
    const items = (): readonly T[] => view.items;
    const read = select ? memo(items, (now) => keep(select(now))) : items;
    return liveIn(view, view.items$, read);
  }, [view, select, keep]);
  return useLive(live);
}

/** How many items a store, query or view has, before the view's `offset` and `limit` apply. */
export function useTotal<T extends object>(source: ListSource<T>): number {
  const live = useMemo(() => {
    const view = asView(source);
    return liveIn(view, view.total$, () => view.total);
  }, [source]);
  return useLive(live);
}
