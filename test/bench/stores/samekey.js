// The road that apps take: a watched query, and a view of that query.
import { createCache, createView } from '../../../dist/index.js';
import { create as createStore } from './samekey-store.js';
import { byPopulation, createServer, isTown, TOP } from './shared.js';

export function create() {
  const { store, changed, edit } = createStore();
  const server = createServer();
  const query = createCache(store, { ttl: 3_600_000 }).query('cities', server.fetch);
  let items;
  let watching;
  return {
    load(rows) {
      server.serve(rows);
      watching = query.items$.subscribe((next) => (items = next));
      return query.load();
    },
    refetch(rows) {
      server.serve(rows);
      return query.refetch();
    },
    changed,
    rows: () => (watching.closed ? [...query.items] : items),
    watchTop(show) {
      createView(query, { filter: isTown, sort: byPopulation, limit: TOP }).items$.subscribe(show);
      watching.unsubscribe();
    },
    edit,
    dispose: () => store.dispose(),
  };
}
