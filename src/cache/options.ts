import type { SchedulerLike } from 'rxjs';
import type { ReceiveOptions } from '../store';

/** Names a query. Keys are compared structurally, and one that is no array stands for `[key]`. */
export type QueryKey = readonly unknown[] | string | number | object;

/** The settings that a cache has and a query may override. Durations are milliseconds. */
export interface CachePolicy {
  /** How long a result is fresh. */
  ttl: number;
  /** For how long after that it is still served while it is refreshed. 0 by default. */
  staleWhileRevalidate?: number;
  /** How long an unused query is kept. By default 5 minutes, or until it expires if that is later. */
  keepUnused?: number;
  /**
   * How often to try again, twice by default. A function is given the number of failures so far,
   * and returns whether to retry or after how long.
   */
  retry?: number | ((failures: number, error: unknown) => boolean | number);
  /** When to refetch a watched query. Never, by default. */
  refetchOn?: {
    /** When the user comes back to the page, if the query is stale. */
    focus?: boolean;
    /** When the browser is online again, if the query is stale. */
    reconnect?: boolean;
    /** This often, while the page is visible. */
    interval?: number;
  };
}

/** The options of `createCache`. */
export interface CacheOptions extends CachePolicy {
  /** Beyond this many queries, the unused ones go, least recently used first. */
  maxQueries?: number;
  /** The source of time and timers, in place of `Date.now` and `setTimeout`. */
  scheduler?: SchedulerLike;
}

/** The options of one query. */
export interface QueryOptions<T> extends Partial<CachePolicy>, Omit<ReceiveOptions<T>, 'replace'> {
  /**
   * Says that absent rows are gone: all in the store, those for which the function is true, or with
   * `'listed'` those that this query listed before.
   */
  replace?: ReceiveOptions<T>['replace'] | 'listed';
  /** Lets rows that were added or edited locally join or leave the list. */
  includes?: (row: T) => boolean;
  /** Applies `includes` also to rows that arrive in the store by any other road, such as a push. */
  live?: boolean;
}
