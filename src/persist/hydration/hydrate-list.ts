// Gives a cache one dehydrated query, unless it has a newer result.
import type { CachedQuery, CachePort } from '../../cache/port';
import type { Handle, PortTransaction, StorePort } from '../../store/port';
import { adoptResult, handlesOf, type QueryRecord } from '../query-record';
import { isAfter } from './hydrate-entity';

/** A dehydrated query, beside the cache's own. */
interface List<T extends object> {
  readonly record: QueryRecord;
  readonly query: CachedQuery<T>;
  readonly listed: readonly Handle[];
  /** Whether the cache has a result that is at least as new. */
  readonly isOutdated: boolean;
}

export function listOf<T extends object>(cachePort: CachePort<T>, record: QueryRecord): List<T> {
  const query = cachePort.queryFor(record.key);
  const isOutdated = !!query.result && !isAfter(record.result.updatedAt, query.result.updatedAt);
  return { record, query, isOutdated, listed: handlesOf(cachePort.store, record) };
}

/** A row that only an outdated list names has left that list since, or the server. */
export function onlyInOutdated<T extends object>(lists: readonly List<T>[]): Set<Handle> {
  const handles = new Set(lists.flatMap(({ isOutdated, listed }) => (isOutdated ? listed : [])));
  for (const { listed } of lists.filter(({ isOutdated }) => !isOutdated)) {
    for (const handle of listed) handles.delete(handle);
  }
  return handles;
}

export function hydrateList<T extends object>(
  cachePort: CachePort<T>,
  tx: PortTransaction<T>,
  { record, query, listed, isOutdated }: List<T>,
): void {
  if (!isOutdated) {
    removeUnlisted(cachePort.store, tx, query, record, listed);
    adoptResult(cachePort, tx, query, record, listed);
  }
  cachePort.setRendered(query, record.result, listed);
}

/** As after a refetch of a query with `replace`, but what the store has heard of since stays. */
function removeUnlisted<T extends object>(
  port: StorePort<T>,
  tx: PortTransaction<T>,
  query: CachedQuery<T>,
  { result, replaces }: QueryRecord,
  listed: readonly Handle[],
): void {
  const replace = query.isOpened ? query.options.replace : replaces;
  if (!replace || result.paging.next !== undefined) return;
  const { values, edits } = port.state();
  const candidates = new Set(replace === 'listed' ? query.handles : []);
  for (const map of replace === 'listed' ? [] : [values, edits]) {
    map.forEach((_, handle) => candidates.add(handle));
  }
  for (const handle of listed) candidates.delete(handle);

  const gone = [...candidates].filter((handle) => {
    const original = port.original(handle);
    const isOlder = isAfter(result.updatedAt, port.facts(handle).receivedAt);
    return original && isOlder && (typeof replace !== 'function' || replace(original));
  });
  tx.receiveRemovals(gone, port.now());
}
