import { demand } from '../errors';
import type { Store } from '../store';
import { portOf, publish } from '../store/port';
import type { Cache, PagedQuery } from './cache';
import { CacheCore } from './core';
import { createPort } from './create-port';
import { createQuery } from './create-query';
import { listLoader, type Loader, pageLoader } from './fetch/loaders';
import type { Fetcher, PageFetcher } from './fetcher';
import { type Key, toKey } from './keys';
import type { CacheOptions, QueryKey, QueryOptions } from './options';
import { checkPolicy, withDefaults } from './policy';

/** Creates a cache of queries, whose rows live in `store`. */
export function createCache<T extends object>(store: Store<T>, options: CacheOptions): Cache<T> {
  const port = portOf(store);
  checkPolicy(options);
  port.checkOpen();
  const core = new CacheCore(port, options);
  const { checkOpen } = core.services;

  const open = (
    key: QueryKey,
    fetcher: unknown,
    loader: Loader<T>,
    own?: QueryOptions<T>,
  ): PagedQuery<T> => {
    checkOpen();
    demand(typeof fetcher === 'function', 'A fetcher is a function', fetcher);
    const given = own && withDefaults(options, own);
    const entry = core.table.entryFor(toKey(key));
    entry.requester.loader = loader;
    entry.data.options = given ?? (entry.isOpened ? entry.options : options);
    entry.query ??= createQuery(core, entry);
    entry.noteUse();
    return entry.query;
  };

  return publish<Cache<T>>(
    {
      query: (key: QueryKey, fetcher: Fetcher<Partial<T>>, own?: QueryOptions<T>) =>
        open(key, fetcher, listLoader(fetcher as Fetcher<T>), own),
      pages: <C>(key: QueryKey, fetchPage: PageFetcher<Partial<T>, C>, own?: QueryOptions<T>) =>
        open(key, fetchPage, pageLoader(fetchPage as PageFetcher<T, C>), own),
      entities: (refs, fetchMany, own) =>
        core.entities.load(refs, fetchMany, own?.ttl ?? options.ttl),
      invalidate(keys?: QueryKey | ((key: Key) => boolean)) {
        const filter =
          typeof keys === 'function' ? (keys as (key: Key) => boolean) : toKey(keys ?? []);
        checkOpen();
        if (keys === undefined) core.entities.invalidate();
        return core.invalidate(filter);
      },
      clear() {
        checkOpen();
        store.clear();
      },
      dispose: () => core.dispose(),
    },
    { cachePort: createPort(core) },
  );
}
