// What the query hooks return, and how that is read.
import { merge, type Observable } from 'rxjs';
import type { EntityQuery, PagedQuery, Query, QueryState } from '../cache';
import { sameItems } from '../collections/change-set';
import { type Live, liveIn, steady } from './use-live';

/** What `useQuery` returns. */
export interface QueryResult<T, M = unknown> extends QueryState {
  /** The query's entities. Empty until there is data. */
  readonly items: readonly T[];
  /** Whether a paged query has another page. */
  readonly hasMore: boolean;
  /** What the fetcher gave beside the rows. Absent if it gave nothing, or has not answered yet. */
  readonly meta?: M;
  /** Whether `items`, `meta` and `hasMore` are an earlier query's. Absent without `keepPrevious`. */
  readonly isPrevious?: boolean;
}

/** What `useEntityQuery` returns. */
export interface EntityQueryResult<T> extends QueryState {
  /** What the store has, also before the query has loaded. Undefined if the server has none. */
  readonly item: T | undefined;
}

/** Whether there is something to show: an answer, which may be empty, or the entity itself. */
export function hasData(result: QueryState & { readonly item?: unknown }): boolean {
  return result.updatedAt !== undefined || result.item !== undefined;
}

function sameFields(a: object, b: object): boolean {
  return sameItems(Object.values(a), Object.values(b));
}

/** `rows$` tells of changes to the rows. Following `items$`, the default, loads the query. */
export function liveList<T, M>(
  query: Query<T, M>,
  rows$: Observable<unknown> = query.items$,
): Live<QueryResult<T, M>> {
  const keep = steady<QueryResult<T, M>>(sameFields);
  return liveIn(query, merge(rows$, query.state$, query.meta$), () => {
    const { state, items, hasMore, meta } = query as PagedQuery<T, M>;
    return keep({ ...state, items, hasMore, ...(meta !== undefined && { meta }) });
  });
}

export function liveEntity<T>(query: EntityQuery<T>): Live<EntityQueryResult<T>> {
  const keep = steady<EntityQueryResult<T>>(sameFields);
  return liveIn(query, merge(query.item$, query.state$), () =>
    keep({ ...query.state, item: query.item }),
  );
}
