import { computed, type Signal } from '@angular/core';
import { merge, takeUntil } from 'rxjs';
import type { EntityQuery, PagedQuery, Query, QueryState } from '../cache';
import { sameItems } from '../collections/change-set';
import { demandFunction, type InjectOptions, injectorFor } from './injection';
import { busyStateOf, constant, injectLive, type Live } from './live';

/** The options of `injectQuery`. */
export interface InjectQueryOptions extends InjectOptions {
  /** Goes on showing the last query's rows until the next has its own, also if it fails. */
  keepPrevious?: boolean | undefined;
}

/** What the signal of a list query holds. */
export interface QueryResult<T, M = unknown> extends QueryState {
  /** The query's entities. Empty until there is data. */
  readonly items: readonly T[];
  /** What the fetcher gave beside the rows, such as a total. */
  readonly meta: M | undefined;
  /** Whether a paged query has another page. */
  readonly hasMore: boolean;
  /** Whether `items`, `meta` and `hasMore` are an earlier query's. */
  readonly isPrevious: boolean;
}

/** What the signal of an entity query holds. */
export interface EntityQueryResult<T> extends QueryState {
  /** What the store has, also before the query has loaded. Undefined if the server has none. */
  readonly item: T | undefined;
}

type AnyQuery = Query<object> | EntityQuery<object>;
type Result = QueryResult<object> | EntityQueryResult<object>;

const SKIPPED: Result = {
  status: 'idle',
  fetching: false,
  stale: true,
  error: undefined,
  updatedAt: undefined,
  items: [],
  meta: undefined,
  hasMore: false,
  isPrevious: false,
};

/** Loads a query, and follows its items and state. With no query it stays idle. */
export function injectQuery<T extends object, M = unknown>(
  query: () => Query<T, M> | null | undefined,
  options?: InjectQueryOptions,
): Signal<QueryResult<T, M>>;
/** The same for a query of one entity. */
export function injectQuery<T extends object>(
  query: () => EntityQuery<T> | null | undefined,
  options?: InjectOptions,
): Signal<EntityQueryResult<T>>;
export function injectQuery(
  query: () => AnyQuery | null | undefined,
  options: InjectQueryOptions = {},
): Signal<Result> {
  demandFunction(query, 'query');
  let lastAnswered: Query<object> | undefined;
  let lastSelected: Query<object> | undefined;

  const result = injectLive(injectorFor(injectQuery, options), query, (selected): Live<Result> => {
    if (lastSelected && hasData(lastSelected)) lastAnswered = lastSelected;
    if (!selected || 'item$' in selected) {
      lastAnswered = undefined;
      lastSelected = undefined;
      return selected ? liveEntity(selected) : constant(SKIPPED);
    }
    if (options.keepPrevious) lastSelected = selected;
    return liveList(selected, lastAnswered);
  });
  return computed(result, { equal: (a, b) => sameItems(Object.values(a), Object.values(b)) });
}

function hasData(query: Query<object>): boolean {
  return query.state.updatedAt !== undefined;
}

function liveList(query: Query<object>, previous: Query<object> | undefined): Live<Result> {
  const isBusy$ = busyStateOf(query);
  const own$ = merge(query.items$, query.state$, query.meta$);
  // The earlier rows stay live, as the user can still edit them. `changes$` asks for nothing.
  const previous$ = previous?.changes$.pipe(takeUntil(query.items$));
  return {
    read() {
      const shown = previous && !hasData(query) ? previous : query;
      const { items, meta, hasMore } = shown as PagedQuery<object>;
      return { ...query.state, items, meta, hasMore, isPrevious: shown !== query };
    },
    changes$: previous$ ? merge(own$, previous$) : own$,
    isBusy$,
  };
}

function liveEntity(query: EntityQuery<object>): Live<Result> {
  return {
    read: () => ({ ...query.state, item: query.item }),
    changes$: merge(query.item$, query.state$),
    isBusy$: busyStateOf(query),
  };
}
