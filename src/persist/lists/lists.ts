import type { CachePort } from '../../cache/port';
import type { Context } from '../context';
import type { Outbox } from '../outbox';
import { Catalog } from './catalog';
import { ListWriter } from './list-writer';

/** The mirror's part for a cache's queries. */
export interface Lists<T extends object> {
  readonly cachePort: CachePort<T>;
  readonly catalog: Catalog<T>;
  readonly listWriter: ListWriter<T>;
}

export function createLists<T extends object>(
  context: Context<T>,
  outbox: Outbox,
): Lists<T> | undefined {
  const { cachePort, connection } = context;
  if (!cachePort || connection.shareQueries) return undefined;
  const catalog = new Catalog(cachePort);
  return { cachePort, catalog, listWriter: new ListWriter(context, catalog, outbox) };
}
