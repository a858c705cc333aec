import type { CachedQuery, CachePolicy, CachePort, Key, Result } from '../cache/port';
import { type Handle, NO_HANDLE, type PortTransaction, type StorePort } from '../store/port';
import type { Decoded } from './codec';

/** One query as it is stored. */
export interface QueryRecord {
  readonly key: Key;
  /** The identities of its rows, in order. In a shared storage, the rows themselves. */
  readonly rows: readonly unknown[];
  readonly result: Result;
  /** So that it is not collected early while the app has not opened it yet. */
  readonly policy: CachePolicy;
  /** For a query with `includes`: up to when it lists the rows that were saved since its fetch. */
  readonly includesAsOf?: number;
  /** Only from `dehydrate`: whether the query has `replace: true`. */
  readonly replaces?: boolean;
}

export function queryRecordOf<T extends object>(
  query: CachedQuery<T>,
  rows: readonly unknown[],
): QueryRecord {
  const { ttl, staleWhileRevalidate, keepUnused } = query.options;
  return {
    key: query.key,
    rows,
    result: query.result as Result,
    policy: { ttl, staleWhileRevalidate, keepUnused },
  };
}

export function identitiesOf<T extends object>(
  port: StorePort<T>,
  query: CachedQuery<T>,
): unknown[] {
  const { keying } = port;
  return query
    .handlesToStore()
    .map((handle) =>
      keying.brief(keying.keyOf((port.original(handle) ?? port.current(handle)) as T)),
    );
}

/** Throws unless the data is a usable query. `holdsEntities` says that its rows are whole ones. */
export function readQueryRecord<T>(
  decoded: Decoded<T>,
  holdsEntities: boolean,
  data = decoded.data,
): QueryRecord {
  const record = data as unknown as QueryRecord;
  const { key, rows, result, policy } = record;
  const isSound =
    Array.isArray(key) && Array.isArray(rows) && result?.paging?.count >= 1 && policy?.ttl >= 0;
  if (!isSound || typeof result.updatedAt !== 'number') {
    throw new Error('It is not a query record.');
  }
  return holdsEntities ? { ...record, rows: rows.map(decoded.entity) } : record;
}

/** The handles of a record's rows, NO_HANDLE for any that the store does not know. */
export function handlesOf<T extends object>(port: StorePort<T>, { rows }: QueryRecord): Handle[] {
  return rows.map((key) => {
    try {
      return port.findKey(key);
    } catch {
      // A migration has changed the identity's shape.
      return NO_HANDLE;
    }
  });
}

/** Of a row that the store lacks: whether the server has said so while any open request was under way. */
export function isRemovedLately<T extends object>(port: StorePort<T>, handle: Handle): boolean {
  return port.hasNewer(handle, 0);
}

/** Gives a query a stored result. A list that has lost rows is stale. */
export function adoptResult<T extends object>(
  cachePort: CachePort<T>,
  tx: PortTransaction<T>,
  query: CachedQuery<T>,
  record: QueryRecord,
  handles: readonly Handle[],
  isRemoved = (index: number): boolean => isRemovedLately(cachePort.store, handles[index]),
): void {
  const port = cachePort.store;
  const isHeld = (handle: Handle): boolean => !!(port.original(handle) ?? port.current(handle));
  const held = handles.filter(isHeld);
  const hasAllRows = handles.every((handle, index) => isHeld(handle) || isRemoved(index));
  // With its validators, a 304 would confirm the gaps.
  cachePort.adopt(
    tx,
    query,
    hasAllRows ? record.result : { ...record.result, isInvalid: true, validators: undefined },
    [...new Set(held)],
    record.policy,
  );
}
