import { demand } from '../errors';
import type { Store } from '../store';
import { portOf, publish } from '../store/port';
import type { Cache, EntityQuery, PagedQuery } from './cache';
import { CacheCore } from './core';
import { createPort } from './create-port';
import { createEntityQuery } from './face/entity-query';
import { createListQuery } from './face/list-query';
import { QueryReader } from './face/reader';
import { entityLoader, listLoader, type Loader, pageLoader } from './fetch/loaders';
import type { EntityFetcher, FetchContext, PageFetcher } from './fetcher';
import { entityKey, type Key, toKey } from './keys';
import type { CacheOptions, CachePolicy, QueryKey, QueryOptions } from './options';
import { checkPolicy, withDefaults } from './policy';

/** Creates a cache of queries, whose rows live in `store`. */
export function createCache<T extends object>(store: Store<T>, options: CacheOptions): Cache<T> {
  const port = portOf(store);
  checkPolicy(options);
  port.checkOpen();
  const core = new CacheCore(port, options);
  const { checkOpen } = core.services;

  const open = <Q extends object>(
    key: Key,
    loader: Loader<T>,
    own: QueryOptions<T> | undefined,
    create: (reader: QueryReader<T>) => Q,
  ): Q => {
    const given = own && withDefaults(options, own);
    const entry = core.table.entryFor(key);
    entry.requester.loader = loader;
    entry.data.options = given ?? (entry.isOpened ? entry.options : options);
    entry.query ??= create(new QueryReader(core, entry));
    entry.noteUse();
    return entry.query as Q;
  };

  const checkCall = (fetcher: unknown, own: QueryOptions<T> | undefined): void => {
    checkOpen();
    demand(typeof fetcher === 'function', 'A fetcher is a function', fetcher);
    demand(!own?.live || own.includes, 'live needs includes to judge rows by', own?.includes);
  };

  const query = <M>(
    key: QueryKey,
    fetcher: (context: FetchContext) => unknown,
    own?: QueryOptions<T>,
  ): PagedQuery<T, M> => {
    checkCall(fetcher, own);
    return open(toKey(key), listLoader(port, fetcher), own, createListQuery<T, M>);
  };

  const pages = <C, M>(
    key: QueryKey,
    fetchPage: PageFetcher<Partial<T>, C, M>,
    own?: QueryOptions<T>,
  ): PagedQuery<T, M> => {
    checkCall(fetchPage, own);
    return open(toKey(key), pageLoader(fetchPage as PageFetcher<T, C>), own, createListQuery<T, M>);
  };

  const entity = (
    ref: unknown,
    fetchOne: EntityFetcher<Partial<T>>,
    own?: Partial<CachePolicy>,
  ): EntityQuery<T> => {
    checkCall(fetchOne, undefined);
    const identity = ref == null ? ref : port.keying.brief(port.keying.keyOfRef(ref));
    demand(identity != null, 'A ref is an id or an object that has one', ref);
    const loader = entityLoader(port, identity, fetchOne as EntityFetcher<T>);
    // Options that are shared with a list must not let one row speak for the others.
    const forOne = own && { ...own, replace: false, includes: undefined, live: false };
    return open(entityKey(identity), loader, forOne, createEntityQuery);
  };

  return publish<Cache<T>>(
    {
      query,
      pages,
      entity,
      entities: (refs, fetchMany, own) => core.entities.load(refs, fetchMany, own),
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
