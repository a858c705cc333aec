// What comes back from a storage, or from `dehydrate`, must act as it did before.
import { Temporal as ReferenceTemporal } from '@js-temporal/polyfill';
import { JSDOM } from 'jsdom';
import { DateTime } from 'luxon';
import { Temporal as SmallTemporal } from 'temporal-polyfill';
import { describe, expect, test, vi } from 'vitest';
import { HttpError, restSaver } from 'samekey/http';
import { dehydrate, hydrate, webStorage } from 'samekey/persist';
import { cacheOf, list } from '../cache/support';
import { stopClock } from '../support/basics';
import { newOrigin } from './origin';
import { open, run, start } from './support';

const STORAGES = {
  IndexedDB: () => newOrigin().storage,
  'Web Storage': () =>
    webStorage(new JSDOM('', { url: 'http://localhost' }).window.localStorage, 'app'),
};

const DATE_CLASSES = {
  Luxon: (day) => DateTime.fromISO(day, { zone: 'Europe/Paris' }),
  '@js-temporal/polyfill': (day) => ReferenceTemporal.PlainDate.from(day),
  'temporal-polyfill': (day) => SmallTemporal.PlainDate.from(day),
};

const neverAsked = () => expect.unreachable('It should be a hit');

describe.each(Object.entries(STORAGES))('after a reload from %s', (_name, newStorage) => {
  test("a refusal still has the server's messages", async () => {
    const storage = newStorage();
    const body = { title: ['Too short'] };
    const fetch = async () => Response.json(body, { status: 422 });
    await run(storage, async ({ store }) => {
      store.add({ id: -1, title: '' });
      await store.save(restSaver('http://localhost/rows', { fetch })).catch(() => {});
    });
    const { status, error } = (await open(storage)).store.saveState(-1);
    expect(error).toBeInstanceOf(HttpError);
    expect([status, error.status, error.body]).toEqual(['failed', 422, body]);
  });

  test('an edited row that the server removed keeps its conflict and its place', async () => {
    const storage = newStorage();
    const items = [{ id: 1 }, { id: 2, title: 'Mine' }, { id: 3 }];
    await run(storage, async ({ store, cache }) => {
      const query = cache.query('rows', () => list(1, 2, 3));
      await query.load();
      store.update(2, { title: 'Mine' });
      store.receiveRemoved([2]);
      expect(query.items).toEqual(items);
    });

    const { store, cache } = await open(storage);
    expect(store.conflicts()).toMatchObject([{ kind: 'removed-remotely', local: items[1] }]);
    expect(await cache.query('rows', neverAsked).load()).toEqual(items);
  });

  test.each(Object.entries(DATE_CLASSES))(
    'a date of %s reaches revive as its toJSON',
    async (_library, parse) => {
      const storage = newStorage();
      const [original, current] = ['2026-01-01', '2026-02-02'].map(parse);
      await run(storage, ({ store }) => {
        store.receive([1, 2].map((id) => ({ id, due: original })));
        store.update(1, { due: current });
      });

      const seen = new Set();
      const revive = (row) => {
        seen.add(row.due);
        return { ...row, due: parse(row.due) };
      };
      const { store, errors } = await open(storage, { revive });
      expect(errors).toEqual([]);
      expect(seen).toEqual(new Set([original.toJSON(), current.toJSON()]));
      expect(store.get(1).due.equals(current)).toBe(true);
      expect(store.original(1).due.equals(original)).toBe(true);
      expect([store.isDirty(1), store.isDirty(2)]).toEqual([true, false]);
    },
  );

  test.each([
    { isInvalidated: false, requests: 0 },
    { isInvalidated: true, requests: 1 },
  ])('entities are as fresh or stale as they were: %j', async ({ isInvalidated, requests }) => {
    const wait = stopClock();
    const storage = newStorage();
    await run(storage, async ({ cache, flush }) => {
      await cache.entities([1, 2], (refs) => list(...refs));
      await flush();
      wait(1000);
      if (isInvalidated) await cache.invalidate();
    });

    wait(1000);
    const { cache } = await open(storage);
    const fetchByIds = vi.fn((refs) => list(...refs));
    expect(await cache.entities([1, 2], fetchByIds)).toEqual(list(1, 2));
    expect(fetchByIds).toHaveBeenCalledTimes(requests);
  });

  test.each([
    ['a push', ({ store }) => store.receive(list(1))],
    ['a refetch', ({ cache }) => cache.query('rows', () => list(1)).refetch()],
  ])(
    'a field that %s lacks stays gone, despite an invalidation in the restore',
    async (_road, hear) => {
      const storage = newStorage();
      await run(storage, ({ cache }) => cache.query('rows', () => [{ id: 1, note: 'Old' }]).load());

      const app = start(storage);
      const heard = hear(app);
      if (heard instanceof Promise) await heard;
      await Promise.all([app.cache.invalidate(), app.ready]);
      expect(app.store.get(1)).toEqual({ id: 1 });
      await app.quit();
      expect((await open(storage)).store.get(1)).toEqual({ id: 1 });
    },
  );
});

describe('hydrating a query with replace has the effect of a refetch', () => {
  const queryOf = (cache, rows) => cache.query('rows', () => rows, { replace: true });

  async function client(holdRow) {
    const { store, cache } = cacheOf();
    await queryOf(cache, list(1, 2)).load();
    holdRow(store);
    return { store, cache };
  }

  const stateOf = ({ store, cache }) => ({
    rows: store.toArray(),
    items: queryOf(cache, []).items,
    pending: store.pending(),
    conflicts: store.conflicts(),
  });

  test.each([
    ['was received directly', (store) => store.receive(list(2))],
    ['is watched', (store) => store.get$(2).subscribe()],
    ['is edited', (store) => store.update(2, { title: 'Mine' })],
  ])('on a missing row that %s', async (_how, holdRow) => {
    const wait = stopClock();
    const hydrated = await client(holdRow);
    const refetched = await client(holdRow);
    wait(1000);
    const server = cacheOf();
    await queryOf(server.cache, list(1)).load();
    wait(1000);

    hydrate(dehydrate(server.store, server.cache), hydrated.store, hydrated.cache);
    await queryOf(refetched.cache, list(1)).refetch();
    expect(hydrated.store.original(2)).toBeUndefined();
    expect(stateOf(hydrated)).toEqual(stateOf(refetched));
  });
});
