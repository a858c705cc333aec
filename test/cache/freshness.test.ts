import { describe, expect, test } from 'vitest';
import { dehydrate, hydrate, memoryStorage, persist } from 'samekey/persist';
import { ids, manual, stopClock } from '../support/basics';
import { answer, cacheOf, list, MINUTE } from './support';

/** A fetcher whose validator is the content of `server.rows`. */
function serverOf(rows) {
  const server = { rows, statuses: [], gate: undefined };
  server.fetcher = async ({ freshness }) => {
    const etag = JSON.stringify(server.rows);
    freshness.unchanged = freshness.validators?.etag === etag;
    freshness.validators = { etag };
    server.statuses.push(freshness.unchanged ? 304 : 200);
    await server.gate;
    return freshness.unchanged ? [] : { rows: JSON.parse(etag), meta: 'total' };
  };
  return server;
}

async function loaded(rows, options, storeOptions) {
  const { cache, store } = cacheOf({}, storeOptions);
  const server = serverOf(rows);
  const query = cache.query('q', server.fetcher, options);
  await query.load();
  return { cache, store, server, query };
}

async function reopened(storage, server) {
  const { cache, store } = cacheOf();
  const persistence = persist(store, { storage, cache });
  await persistence.ready;
  const quit = async () => {
    await persistence.flush();
    store.dispose();
  };
  return { cache, store, quit, query: cache.query('q', server.fetcher) };
}

describe('a 304', () => {
  const deep = (leaf) => ({ id: 1, a: { b: { c: { d: { e: { f: [leaf] } } } } } });

  test.each([
    ['a save', (store) => (store.upsert(deep(2)), store.save(() => {}))],
    ['a saved removal', (store) => (store.remove(1), store.save(() => {}))],
    ['a push', (store) => store.receive([deep('1')])],
    ['another query', (_, cache) => cache.query('other', () => [deep(2)]).load()],
  ])('is not asked for after %s', async (_, change) => {
    const { cache, store, server, query } = await loaded([deep(1)]);
    await change(store, cache);
    expect(await query.refetch()).toEqual([deep(1)]);
    await query.refetch();
    expect(server.statuses).toEqual([200, 200, 304]);
  });

  test('is had despite unsaved edits and a schema, and keeps meta', async () => {
    const validate = (row) => ({ value: { ...row, due: new Date(row.due) } });
    const schema = { '~standard': { version: 1, vendor: 'test', validate } };
    const rows = [1, 2].map((id) => ({ id, due: 0 }));
    const { store, server, query } = await loaded(rows, {}, { schema });
    store.update(1, { n: 1 });
    store.remove(2);
    store.add({ id: 3, due: 0 });
    await query.refetch();
    expect([server.statuses, query.meta]).toEqual([[200, 304], 'total']);
  });

  test('is not trusted if the rows change while it is on its way', async () => {
    const { cache, server, query } = await loaded(list(1));
    const older = manual();
    void cache.query('older', older).load();
    const gate = manual();
    server.gate = gate();
    const refetch = query.refetch();
    await answer(older, 0, [{ id: 1, n: 'outdated' }]);
    gate.calls[0].resolve();
    expect([await refetch, server.statuses]).toEqual([list(1), [200, 304, 200]]);
  });

  test('is not asked for on a response that the store overruled', async () => {
    const { cache, store } = cacheOf();
    const server = serverOf(list(1));
    const query = cache.query('q', server.fetcher);
    const loading = query.load();
    store.receive([{ id: 1, n: 'since undone' }]);
    await loading;
    expect(await query.refetch()).toEqual(list(1));
  });

  test.each([
    [{ includes: () => true }, [1, 2]],
    [{ replace: true }, [1]],
  ])('says that a row saved since is not in the list, with %o', async (options, held) => {
    const { store, server, query } = await loaded(list(1), options);
    store.add({ id: 2 });
    await store.save(() => {});
    expect([ids(await query.refetch()), ids(store), server.statuses]).toEqual([
      [1],
      held,
      [200, 304],
    ]);
  });

  test('is judged the same way after a reload', async () => {
    const [storage, server] = [memoryStorage(), serverOf([{ id: 1, n: 0.5, tags: ['a'] }])];
    const visit = async (act) => {
      const app = await reopened(storage, server);
      expect(await app.query.refetch()).toEqual(server.rows);
      await act?.(app.store);
      await app.quit();
    };
    await visit();
    await visit((store) => (store.update(1, { n: 1 }), store.save(() => {})));
    await visit();
    expect(server.statuses).toEqual([200, 304, 200]);
  });
});

test("a result's own staleWhileRevalidate overrides the query's", async () => {
  const advance = stopClock();
  const loadWhenStale = async (option, own) => {
    let count = 0;
    const fetcher = ({ freshness }) => {
      freshness.staleWhileRevalidate = own;
      return list(++count);
    };
    const query = cacheOf({ staleWhileRevalidate: option }).cache.query('q', fetcher);
    await query.load();
    advance(1.5 * MINUTE);
    return ids(await query.load());
  };
  expect([await loadWhenStale(0, MINUTE), await loadWhenStale(MINUTE, 0)]).toEqual([[1], [2]]);
});

test('a no-store result is neither persisted nor dehydrated, but edits of it are', async () => {
  const storage = memoryStorage();
  const fetcher = ({ freshness }) => {
    freshness.noStore = true;
    return list(1, 2, 3);
  };
  const first = await reopened(storage, { fetcher });
  await first.query.load();
  await first.cache.query('public', () => list(2)).load();
  first.store.update(3, { n: 1 });
  const client = cacheOf();
  hydrate(dehydrate(first.store, first.cache), client.store, client.cache);
  await first.quit();
  for (const { store, cache } of [client, await reopened(storage, { fetcher })]) {
    expect([ids(store).sort(), cache.query('q', fetcher).state.status]).toEqual([[2, 3], 'idle']);
  }
});
