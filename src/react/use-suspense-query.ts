import { useEffect, useMemo } from 'react';
import type { EntityQuery, Query, QueryState } from '../cache';
import { demand } from '../errors';
import {
  type EntityQueryResult,
  hasData,
  liveEntity,
  liveList,
  type QueryResult,
} from './query-results';
import { endSuspension, suspend } from './suspension';
import { type Live, useLive } from './use-live';

/**
 * Suspends until the query has data, and throws a failure to the error boundary, whose reset loads
 * again. Once there is data it stays, and a failed refresh shows in `error`.
 */
export function useSuspenseQuery<T extends object, M = unknown>(
  query: Query<T, M>,
): QueryResult<T, M>;
/** The same for one entity. It does not suspend if the store has that entity already. */
export function useSuspenseQuery<T extends object>(query: EntityQuery<T>): EntityQueryResult<T>;
export function useSuspenseQuery(query: Query<object> | EntityQuery<object>): QueryState {
  const result = useLive(useMemo(() => liveWithData(query), [query]));
  // After every commit, as a mounted component suspends again when its cache is cleared.
  useEffect(() => endSuspension(query));
  if (!hasData(result)) suspend(query);
  return result;
}

function liveWithData(query: Query<object> | EntityQuery<object>): Live<QueryState> {
  demand(query?.state$, 'A query is wanted', query);
  const live: Live<QueryState> = 'item$' in query ? liveEntity(query) : liveList(query);
  // What the server handed over never changes, so waiting for a query that it lacks would not end.
  const readRendered = (): QueryState => {
    const rendered = live.readRendered();
    return hasData(rendered) ? rendered : live.read();
  };
  return { ...live, readRendered };
}
