// Jobs whose cost should grow as their size does. The tests count their calls, and the benchmark
// times them. `start(n)` sets one up, and gives its `work` and a `check` of the result.
import { deepStrictEqual, strictEqual } from 'node:assert';

const rowsOf = (count) => Array.from({ length: count }, (_, id) => ({ id, rank: id, group: id }));

/** Subscribes to each. The result has the number of emissions since, and the last value. */
function watch(...observables) {
  const seen = { count: 0, last: undefined };
  for (const observable of observables) {
    observable.subscribe((value) => {
      seen.count++;
      seen.last = value;
    });
  }
  seen.count = 0;
  return seen;
}

/** `samekey` is the library's main entry, from the source or the build. */
export function growthJobs(samekey) {
  const storeOf = (rows) => {
    const store = samekey.createStore({ identity: samekey.byFields('id') });
    store.receive(rows);
    return store;
  };
  const cacheOf = (store) => samekey.createCache(store, { ttl: Infinity, maxQueries: Infinity });
  const editEach = (store, count) => {
    for (let id = 0; id < count; id++) store.update(id, { rank: -1 - id });
  };

  /** One edit of each of n rows, of which each must bring `emissions`. */
  const editsUnder = (streamsOf, emissions = 1) =>
    async function start(count) {
      const rows = rowsOf(count);
      const store = storeOf(rows);
      const seen = watch(...(await streamsOf(store, rows)));
      return {
        work: () => editEach(store, count),
        check: () => strictEqual(seen.count, count * emissions),
      };
    };
  const loaded = async (query) => {
    await query.load();
    return query;
  };
  const byRank = (a, b) => a.rank - b.rank;

  const relatedRows = (saversOf) => (count) => {
    const stores = { orders: storeOf([]), lines: storeOf([]) };
    samekey.createReference(stores.lines, 'orderId', stores.orders);
    for (let id = -1; id >= -count / 2; id--) {
      stores.orders.add({ id });
      stores.lines.add({ id, orderId: id });
    }
    return {
      work: () => samekey.saveAll(stores, saversOf()),
      check() {
        strictEqual(stores.lines.isDirty() || stores.orders.isDirty(), false);
        deepStrictEqual(stores.lines.get(count / 2), { id: count / 2, orderId: count / 2 });
      },
    };
  };
  const created = (row) => ({
    id: -row.id,
    ...('orderId' in row && { orderId: Math.abs(row.orderId) }),
  });

  const jobs = {
    'n watched queries of one row, and an edit of each': editsUnder((store, rows) => {
      const cache = cacheOf(store);
      return Promise.all(
        rows.map(async (row) => (await loaded(cache.query(row.id, () => [row]))).items$),
      );
    }),
    'n watched entities, and an edit of each': editsUnder(
      (store, rows) => rows.flatMap(({ id }) => [store.get$(id), store.isDirty$(id)]),
      2,
    ),
    'n watched keys of an index, and an edit under each': editsUnder((store, rows) => {
      const index = samekey.createIndex(store, samekey.byFields('group'));
      return rows.map(({ group }) => index.get$(group));
    }),
    'n watched groups, and an edit in each': editsUnder((store, rows) => {
      const groups = samekey.createGroups(store, ({ group }) => group);
      return rows.map(({ group }) => groups.get$(group));
    }),
    'n edits under `conflicts$`': editsUnder((store) => [store.conflicts$], 0),
    'n edits under `pending$`': editsUnder((store) => [store.pending$]),
    'n edits under `items$` of a query': editsUnder(async (store, rows) => [
      (await loaded(cacheOf(store).query('all', () => rows))).items$,
    ]),
    'n edits under `items$` of a query with `includes`': editsUnder(async (store, rows) => {
      const includes = ({ rank }) => rank >= 0;
      return [(await loaded(cacheOf(store).query('all', () => rows, { includes }))).items$];
    }),
    'n edits under `items$` of a sorted view': editsUnder((store) => [
      samekey.createView(store, { sort: byRank }).items$,
    ]),
    'n edits under `ops$` of a sorted view': editsUnder((store) => [
      samekey.createView(store, { sort: byRank }).ops$,
    ]),
    'n edits under `ops$` of a join': editsUnder((store, rows) => [
      samekey.createJoin(storeOf(rows), store, ({ group }) => group).ops$,
    ]),

    async '`loadMore` by 10 up to n rows'(count) {
      const rows = rowsOf(count);
      const query = cacheOf(storeOf([])).pages('all', ({ cursor = 0 }) => ({
        rows: rows.slice(cursor, cursor + 10),
        next: cursor + 10 < count ? cursor + 10 : undefined,
      }));
      const seen = watch((await loaded(query)).items$);
      return {
        async work() {
          while (query.hasMore) await query.loadMore();
        },
        check: () => strictEqual(seen.last.length, count),
      };
    },

    async 'saving n edits under `pending$` and a query with `includes`'(count) {
      const store = storeOf([]);
      const query = cacheOf(store).query('all', () => rowsOf(count), { includes: () => true });
      await query.load();
      editEach(store, count);
      const seen = watch(query.items$, store.pending$);
      return {
        work: () => store.save({ update: async (row) => row }),
        check: () => deepStrictEqual([seen.count, seen.last.modified], [count, []]),
      };
    },

    'resolving n conflicts under `conflicts$`'(count) {
      const store = storeOf(rowsOf(count));
      editEach(store, count);
      store.receive(rowsOf(count).map((row) => ({ ...row, rank: count })));
      const seen = watch(store.conflicts$);
      return {
        work: () => rowsOf(count).forEach(({ id }) => store.resolve(id, 'local')),
        check: () => deepStrictEqual(seen, { count, last: [] }),
      };
    },

    '`saveAll` of n related new rows': relatedRows(() => ({
      orders: { create: async (row) => created(row) },
      lines: { create: async (row) => created(row) },
    })),
    '`saveAll` of n related new rows, in one request': relatedRows(
      () =>
        async ({ orders, lines }) => ({
          orders: { added: orders.added.map(created) },
          lines: { added: lines.added.map(created) },
        }),
    ),

    '`dirtyFields` of a row with n fields'(count) {
      const fieldsOf = (value) =>
        Object.fromEntries(rowsOf(count).map(({ id }) => [`f${id}`, value]));
      const store = storeOf([{ id: 1, ...fieldsOf(0) }]);
      let fields;
      return {
        work() {
          store.update(1, fieldsOf(1));
          fields = store.dirtyFields(1);
        },
        check: () => strictEqual(fields.length, count),
      };
    },

    'comparing Sets of n objects, in opposite orders'(count) {
      const sets = [new Set(rowsOf(count)), new Set(rowsOf(count).reverse())];
      let isEqual;
      return {
        work() {
          isEqual = samekey.structural.equals(...sets);
        },
        check: () => strictEqual(isEqual, true),
      };
    },
  };
  return Object.entries(jobs).map(([name, start]) => ({ name, start }));
}
