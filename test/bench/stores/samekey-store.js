import { byFields, createStore, createView } from '../../../dist/index.js';
import './crowd.js';
import { byPopulation, isTown, TOP } from './shared.js';

export function create() {
  const store = createStore({ identity: byFields('cityId') });
  let changed;
  store.changes$.subscribe(({ added, modified, removed }) => {
    changed = added.length + modified.length + removed.length;
  });
  return {
    store,
    load: (rows) => store.receive(rows),
    refetch: (rows) => store.receive(rows, { replace: true }),
    changed: () => changed,
    rows: () => store.toArray(),
    watchTop: (show) =>
      createView(store, { filter: isTown, sort: byPopulation, limit: TOP }).items$.subscribe(show),
    edit: (id, population) => store.update(id, { population }),
  };
}
