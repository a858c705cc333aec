import type { Freshness } from './fetcher';

/** How far a paged query has got. A plain query has one page and no `next`. */
export interface Paging {
  readonly count: number;
  readonly next?: unknown;
  /** A listed row has left the server's list, so an offset in `next` would now skip one. */
  readonly hasShifted?: boolean;
}

/**
 * All that is known of a query's result, apart from its rows. It is plain data that is replaced and
 * never changed. A storage keeps it whole, with any fields that it does not know.
 */
export interface Result extends Omit<Freshness, 'unchanged'> {
  readonly updatedAt: number;
  /** When it was asked for, as a tick of the store. It orders the results of different tabs. */
  readonly askedAt?: number | undefined;
  readonly paging: Paging;
  readonly isInvalid: boolean;
  readonly meta?: unknown;
  /** Of the rows that `validators` stand for. Without it they are never sent. */
  readonly digest?: number | undefined;
}
