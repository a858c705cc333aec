import { BTreeIndex, createCollection, createLiveQueryCollection, gte } from '@tanstack/db';
import { diff, TOP, TOWN } from './shared.js';

export function create() {
  let feed;
  const write = (groups) => {
    feed.begin();
    for (const [type, rows] of Object.entries(groups)) {
      for (const value of rows) feed.write({ type, value });
    }
    feed.commit();
    feed.markReady();
  };
  const collection = createCollection({
    getKey: ({ cityId }) => cityId,
    startSync: true,
    sync: { rowUpdateMode: 'full', sync: (given) => void (feed = given) },
    // The server's confirmation comes after the timing.
    async onUpdate({ transaction }) {
      await new Promise((resolve) => (confirm = resolve));
      write({ update: transaction.mutations.map(({ modified }) => modified) });
    },
  });
  collection.subscribeChanges(() => {});
  // What a collection gives back has fields of its own added, so the diff keeps the last payload,
  // as the query collection does.
  const synced = new Map();
  const remember = (rows) => {
    synced.clear();
    for (const row of rows) synced.set(row.cityId, row);
  };
  let [changes, confirm, transaction] = [];
  return {
    load: (rows) => write({ insert: rows }),
    remember,
    refetch(rows) {
      const { added, modified, removed } = (changes = diff(rows, synced.keys(), (id) =>
        synced.get(id),
      ));
      write({ insert: added, update: modified, delete: removed.map((id) => synced.get(id)) });
    },
    changed: () => changes.count,
    rows: () => collection.toArray,
    async watchTop(show) {
      collection.createIndex((city) => city.population, { indexType: BTreeIndex });
      const top = createLiveQueryCollection((query) =>
        query
          .from({ city: collection })
          .where(({ city }) => gte(city.population, TOWN))
          .orderBy(({ city }) => city.population, 'desc')
          .limit(TOP),
      );
      await top.preload();
      top.subscribeChanges(() => show(top.toArray));
    },
    edit: (id, population) =>
      void (transaction = collection.update(id, (draft) => void (draft.population = population))),
    dispose: () => collection.cleanup(),
    idle: () => (confirm(), transaction.isPersisted.promise),
  };
}
