import { fail, show } from '../../errors';
import { type StorePort, toList } from '../../store/port';
import { statusOf } from '../../time/retry';
import type { EntityFetcher, FetchContext, Freshness, PageFetcher } from '../fetcher';
import type { Paging } from '../result';
import { gatherReply, type Reply, valuesOf } from './replies';

interface LoadPlan {
  readonly signal: AbortSignal;
  readonly validators: Freshness['validators'];
  /** The pages to go on from. Without them, loading starts at the first. */
  readonly from: Paging | undefined;
  /** How many pages there should be afterwards. */
  readonly pageCount: number;
}

export interface Loaded<T> extends Reply<T> {
  readonly paging: Paging;
  readonly freshness: Freshness;
  /** The keys of entities that the server says it does not have. */
  readonly goneKeys?: readonly unknown[];
}

const ONE_PAGE: Paging = { count: 1 };

/** Any kind of fetcher, behind one shape. */
export type Loader<T> = (plan: LoadPlan) => Promise<Loaded<T>>;

export function listLoader<T extends object>(
  store: StorePort<T>,
  fetcher: (context: FetchContext) => unknown,
): Loader<T> {
  return async ({ signal, validators }) => {
    const freshness: Freshness = { validators };
    const reply = await gatherReply(fetcher({ signal, freshness }), signal, store.keying);
    return { ...reply, paging: ONE_PAGE, freshness };
  };
}

export function entityLoader<T extends object>(
  store: StorePort<T>,
  key: unknown,
  fetchOne: EntityFetcher<T>,
): Loader<T> {
  return async ({ signal, validators }) => {
    const nothing = { rows: [], paging: ONE_PAGE, freshness: {} };
    // The server would answer 404, which must not be taken for a removal.
    if (isUnknownToServer(store, key)) return nothing;

    const freshness: Freshness = { validators };
    let row: T | null | undefined;
    try {
      row = (await valuesOf<T | null>(fetchOne({ signal, freshness }), signal)).pop();
    } catch (error) {
      if (statusOf(error) !== 404 && statusOf(error) !== 410) throw error;
      return { ...nothing, goneKeys: [key] };
    }
    if (freshness.unchanged) return { ...nothing, freshness };
    if (row === null) return { ...nothing, freshness, goneKeys: [key] };
    if (typeof row !== 'object' || Array.isArray(row)) {
      fail('INVALID_ROWS', `An entity or null is wanted, but got ${show(row)}.`);
    }
    return { rows: toList([row]), paging: ONE_PAGE, freshness };
  };
}

/** Whether the key is that of an unsaved entity, or a temporary id that has been swapped. */
function isUnknownToServer<T extends object>(store: StorePort<T>, key: unknown): boolean {
  const handle = store.findKey(key);
  const edit = store.edit(handle);
  if (edit && !edit.original && !edit.conflict) return true;
  const keys = store.keysOf(handle);
  return keys.length > 1 && !store.keying.strategy.equals(keys[0], key);
}

export function pageLoader<T, C>(fetchPage: PageFetcher<T, C>): Loader<T> {
  return async ({ signal, from, pageCount }) => {
    let { count, next } = from ?? { count: 0 };
    const pages: (readonly T[])[] = [];
    let meta: unknown;
    do {
      signal.throwIfAborted();
      const page = (await valuesOf(fetchPage({ cursor: next as C, signal }), signal)).pop();
      if (!page?.rows) fail('INVALID_ROWS', `A page is { rows, next }, but got ${show(page)}.`);
      pages.push(toList(page.rows));
      next = page.next ?? undefined;
      if (page.meta !== undefined) meta = page.meta;
      count++;
    } while (count < pageCount && next !== undefined);
    return { rows: pages.flat(), meta, paging: { count, next }, freshness: {} };
  };
}
