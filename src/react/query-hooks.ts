import { useMemo, useState } from 'react';
import type { EntityQuery, Query, QueryState } from '../cache';
import { demand } from '../errors';
import {
  type EntityQueryResult,
  hasData,
  liveEntity,
  liveList,
  type QueryResult,
} from './query-results';
import { constant, useLive } from './use-live';

/** The options of `useQuery`. */
export interface UseQueryOptions {
  /**
   * Until a new query has data, `items`, `meta` and `hasMore` stay those of the last one that had,
   * and `isPrevious` is true. The state is always the new query's.
   */
  keepPrevious?: boolean;
}

const IDLE: QueryState = {
  status: 'idle',
  fetching: false,
  stale: true,
  error: undefined,
  updatedAt: undefined,
};
const NO_LIST = /* @__PURE__ */ (() => constant({ ...IDLE, items: [], hasMore: false }))();
const NO_ENTITY = /* @__PURE__ */ (() => constant({ ...IDLE, item: undefined }))();

/** Loads a query once mounted, and follows its items and state. With no query it stays idle. */
export function useQuery<T extends object, M = unknown>(
  query: Query<T, M> | null | undefined,
  options?: UseQueryOptions,
): QueryResult<T, M> {
  const keepPrevious = options?.keepPrevious === true;
  const live = useMemo(() => {
    if (!query) return NO_LIST;
    demand(query.meta$, 'A query from cache.query or cache.pages is wanted', query);
    return liveList(query);
  }, [query]);
  const result = useLive<QueryResult<T, M>>(live);
  const previous = usePrevious(keepPrevious ? query : undefined, hasData(result));
  return useMemo(() => {
    if (!keepPrevious) return result;
    if (!hasData(previous)) return { ...result, isPrevious: false };
    const { items, hasMore, meta } = previous;
    return { ...result, items, hasMore, ...(meta !== undefined && { meta }), isPrevious: true };
  }, [keepPrevious, result, previous]);
}

/** While `query` has no data, the result of the last query that had. Otherwise an idle one. */
function usePrevious<T, M>(
  query: Query<T, M> | null | undefined,
  isLoaded: boolean,
): QueryResult<T, M> {
  const [lastLoaded, setLastLoaded] = useState<Query<T, M>>();
  const isWaiting = !!query && !isLoaded;
  const current = query ?? undefined;
  if (!isWaiting && lastLoaded !== current) setLastLoaded(current);

  const previous = isWaiting ? lastLoaded : undefined;
  // `changes$` follows the edits of the old rows without asking for those rows again.
  const live = useMemo(
    () => (previous ? liveList(previous, previous.changes$) : NO_LIST),
    [previous],
  );
  return useLive<QueryResult<T, M>>(live);
}

/** Loads one entity once mounted, and follows it and the query's state. With no query it stays idle. */
export function useEntityQuery<T extends object>(
  query: EntityQuery<T> | null | undefined,
): EntityQueryResult<T> {
  const live = useMemo(() => {
    if (!query) return NO_ENTITY;
    demand(query.item$, 'A query from cache.entity is wanted', query);
    return liveEntity(query);
  }, [query]);
  return useLive<EntityQueryResult<T>>(live);
}
