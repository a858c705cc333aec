import type { CacheCore } from './core';
import type { CachedQuery, CachePort } from './port';
import { withRemovedUnderEdit } from './query/apply-response';
import type { Entry } from './query/entry';

export function createPort<T extends object>(core: CacheCore<T>): CachePort<T> {
  const { store, clock, lifetime, rowCollector, storages } = core.services;
  // Every query that the port hands out is an entry.
  const entryOf = (query: CachedQuery<T>): Entry<T> => query as Entry<T>;
  return {
    store,
    clock,
    get isDisposed() {
      return lifetime.isOver;
    },

    queries: () => core.table.entries(),
    queryFor: (key) => core.table.entryFor(key),

    adopt(tx, query, result, handles, policy) {
      // A disposed cache has let go of its rows, and must not do so twice.
      if (lifetime.isOver) return;
      const entry = entryOf(query);
      if (!entry.isOpened) entry.data.options = { ...entry.options, ...policy };
      entry.data.setList(tx, result, withRemovedUnderEdit(store, entry.handles, handles), 0);
      entry.noteUse();
    },
    empty(tx, query) {
      if (!lifetime.isOver) entryOf(query).data.empty(tx);
    },
    invalidate: (filter) => core.invalidate(filter),
    markInvalid: (query) => store.transact(() => void entryOf(query).requester.invalidate()),
    setRendered(query, result, handles) {
      entryOf(query).data.setRendered(result, handles);
      entryOf(query).noteUse();
    },
    spareIfUnlisted: (handle) => rowCollector.spareIfUnlisted(handle),

    addStorage: (storage) => storages.add(storage),
  };
}
