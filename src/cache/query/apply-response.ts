import type { PortTransaction, Tick } from '../../store/port';
import type { Loaded } from '../fetch/loaders';
import type { QueryData } from './query-data';

export interface Arrival {
  readonly askedAt: Tick;
  readonly receivedAt: number;
  /** Whether the response is only the next page. */
  readonly appends: boolean;
  /** Whether the query was invalidated while the request was out. */
  readonly isOutdated: boolean;
}

/** Puts a response's rows into the store, and makes it the query's result. */
export function applyResponse<T extends object>(
  tx: PortTransaction<T>,
  data: QueryData<T>,
  { rows, paging, ttl, validators, unchanged }: Loaded<T>,
  { askedAt, receivedAt, appends, isOutdated }: Arrival,
): void {
  const { result, options } = data;
  const renewed = { updatedAt: receivedAt, paging, ttl, validators, isInvalid: isOutdated };
  if (unchanged && result) return data.setResult(renewed);

  // Only a complete list can say what is missing.
  const replace = !appends && paging.next === undefined && options.replace;
  const handles = tx.receive(rows, { replace, partial: options.partial, askedAt, receivedAt });
  if (appends && result) {
    const all = new Set([...data.rows.list.handles, ...handles]);
    data.setList(tx, { ...result, paging }, [...all], 0);
  } else {
    data.setList(tx, renewed, handles, askedAt);
  }
}
