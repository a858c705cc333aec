import { fail, show } from '../../errors';
import { toList } from '../../store/port';
import type { Fetcher, Freshness, PageFetcher } from '../fetcher';
import type { Paging } from '../result';
import { gatherRows, valuesOf } from './replies';

export interface LoadPlan {
  readonly signal: AbortSignal;
  readonly validators: Freshness['validators'];
  /** The pages to go on from. Without them, loading starts at the first. */
  readonly from: Paging | undefined;
  /** How many pages there should be afterwards. */
  readonly pageCount: number;
}

export interface Loaded<T> extends Freshness {
  readonly rows: readonly T[];
  readonly paging: Paging;
}

/** Any kind of fetcher, behind one shape. */
export type Loader<T> = (plan: LoadPlan) => Promise<Loaded<T>>;

export function listLoader<T>(fetcher: Fetcher<T>): Loader<T> {
  return async ({ signal, validators }) => {
    const freshness: Freshness = { validators };
    const rows = await gatherRows(fetcher({ signal, freshness }), signal);
    return { ...freshness, rows, paging: { count: 1 } };
  };
}

export function pageLoader<T, C>(fetchPage: PageFetcher<T, C>): Loader<T> {
  return async ({ signal, from, pageCount }) => {
    let { count, next } = from ?? { count: 0 };
    const pages: (readonly T[])[] = [];
    do {
      signal.throwIfAborted();
      const page = (await valuesOf(fetchPage({ cursor: next as C, signal }), signal)).pop();
      if (!page?.rows) fail('INVALID_ROWS', `A page is { rows, next }, but got ${show(page)}.`);
      pages.push(toList(page.rows));
      next = page.next ?? undefined;
      count++;
    } while (count < pageCount && next !== undefined);
    return { rows: pages.flat(), paging: { count, next } };
  };
}
