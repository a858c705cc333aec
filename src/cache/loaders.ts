import { fail, show } from '../errors';
import { toList } from '../store/port';
import type { Fetcher, Freshness, PageFetcher } from './options';
import { gather, valuesOf } from './request';

/** How far a paged query has got. A plain query has one page and no `next`. */
export interface Paging {
  readonly count: number;
  readonly next?: unknown;
}

export interface Loaded<T> extends Freshness {
  readonly rows: readonly T[];
  readonly paging: Paging;
}

export interface LoadPlan {
  readonly signal: AbortSignal;
  readonly validators: Freshness['validators'];
  /** The pages to go on from. Without them, loading starts at the first. */
  readonly from: Paging | undefined;
  /** How many pages there should be afterwards. */
  readonly count: number;
}

/** A plain or a paged fetcher, behind one shape. */
export type Loader<T> = (plan: LoadPlan) => Promise<Loaded<T>>;

export function listLoader<T>(fetcher: Fetcher<T>): Loader<T> {
  return async ({ signal, validators }) => {
    const freshness: Freshness = { validators };
    const rows = await gather(fetcher({ signal, freshness }), signal);
    return { ...freshness, rows, paging: { count: 1 } };
  };
}

export function pageLoader<T, C>(fetchPage: PageFetcher<T, C>): Loader<T> {
  return async ({ signal, from, count: wanted }) => {
    let { count, next } = from ?? { count: 0 };
    let rows: T[] = [];
    do {
      signal.throwIfAborted();
      const page = (await valuesOf(fetchPage({ cursor: next as C, signal }), signal)).pop();
      if (!page?.rows) fail('INVALID_ROWS', `A page is { rows, next }, but got ${show(page)}.`);
      rows = rows.concat(toList(page.rows));
      next = page.next ?? undefined;
    } while (++count < wanted && next !== undefined);
    return { rows, paging: { count, next } };
  };
}
