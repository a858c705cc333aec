import { of } from 'rxjs';
import { expect, test, vi } from 'vitest';
import { byKey, caseInsensitive, createView } from 'samekey';
import { dehydrate, hydrate } from 'samekey/persist';
import { manual, record, refusal, rejection, until } from '../support/basics';
import { answer, cacheOf, list } from './support';

test('a list row shows at once, and a later partial list leaves its detail', async () => {
  const { cache } = cacheOf();
  let title = 'a';
  const rows = cache.query('rows', () => [{ id: 1, title }], { partial: true });
  await rows.load();
  const fetchOne = manual();
  const detail = cache.entity(1, fetchOne);
  expect([detail.item, fetchOne.calls]).toEqual([{ id: 1, title: 'a' }, []]);
  const items = record(detail.item$);
  expect(detail.state.status).toBe('loading');
  await answer(fetchOne, 0, { id: 1, title: 'a', body: 'text' });
  title = 'b';
  await rows.refetch();
  expect(items).toEqual([
    { id: 1, title: 'a' },
    { id: 1, title: 'a', body: 'text' },
    { id: 1, title: 'b', body: 'text' },
  ]);
});

test('item$ waits for a row by any road, and follows its edits', async () => {
  const { cache, store } = cacheOf();
  const items = record(cache.entity(1, manual()).item$);
  store.receive(list(1, 2));
  store.update(2, { n: 1 });
  store.update(1, { n: 1 });
  store.remove(1);
  expect(items).toEqual([{ id: 1 }, { id: 1, n: 1 }, undefined]);
});

test('is one query for one identity, with a TTL and invalidation', async () => {
  const { cache } = cacheOf({}, { identity: byKey((row) => row.name, caseInsensitive) });
  const fetchOne = vi.fn(() => of({ name: 'Ann' }));
  const query = cache.entity('ann', fetchOne);
  expect(cache.entity({ name: 'ANN' }, fetchOne)).toBe(query);
  expect([await query.load(), await query.load()]).toEqual(Array(2).fill({ name: 'Ann' }));
  await cache.invalidate();
  await query.load();
  expect(fetchOne).toHaveBeenCalledTimes(2);
});

test.each([
  ['null', () => null],
  ['404', () => Promise.reject({ status: 404 })],
  ['410', () => Promise.reject({ response: { status: 410 } })],
])('%s says that the server removed it, and an edit becomes a conflict', async (_, fetchOne) => {
  const { cache, store } = cacheOf();
  store.receive(list(1, 2));
  store.update(2, { n: 1 });
  const [clean, edited, unknown] = [1, 2, 3].map((id) => cache.entity(id, fetchOne));
  const items = record(unknown.item$);
  expect([await clean.load(), await edited.load()]).toEqual([undefined, { id: 2, n: 1 }]);
  expect([clean.state.status, store.conflicts().length, items]).toEqual([
    'success',
    1,
    [undefined],
  ]);
});

test.each([
  ['a failure', () => Promise.reject({ status: 500, code: 'DOWN' }), 'DOWN'],
  ['undefined', () => undefined, 'INVALID_ROWS'],
  ['a list', () => list(1), 'INVALID_ROWS'],
])('%s removes nothing', async (_, fetchOne, code) => {
  const { cache, store } = cacheOf();
  store.receive(list(1));
  const query = cache.entity(1, fetchOne);
  expect([(await rejection(query.load())).code, query.item]).toEqual([code, { id: 1 }]);
});

test('a 404 does not undo a push that is newer than its request', async () => {
  const { cache, store } = cacheOf();
  const fetchOne = manual();
  const loading = cache.entity(1, fetchOne).load();
  store.receive(list(1));
  await answer(fetchOne, 0, null);
  expect(await loading).toEqual({ id: 1 });
});

test('the server is never asked for a temporary id', async () => {
  const { cache, store } = cacheOf();
  const fetchOne = vi.fn(() => null);
  store.add({ id: -1 });
  const query = cache.entity(-1, fetchOne);
  const items = record(query.item$);
  await store.save({ create: () => ({ id: 7 }) });
  await query.refetch();
  expect([items, fetchOne.mock.calls]).toEqual([list(-1, 7), []]);
});

test('shows the row that the server gives under another id, and replaces no other', async () => {
  const { cache, store } = cacheOf();
  store.receive(list(1));
  const me = cache.entity('me', () => ({ id: 7 }), { replace: true });
  expect([await me.load(), store.size]).toEqual([{ id: 7 }, 2]);
});

test('is a source of one row or none', async () => {
  const { cache, store } = cacheOf();
  const lists = record(createView(cache.entity(1, () => ({ id: 1 }))).items$);
  await until(() => lists.length === 2);
  store.remove(1);
  expect(lists).toEqual([[], list(1), []]);
});

test('is hydrated fresh', async () => {
  const [server, client] = [cacheOf(), cacheOf()];
  await server.cache.entity(1, () => ({ id: 1 })).load();
  hydrate(dehydrate(server.store, server.cache), client.store, client.cache);
  expect(await client.cache.entity(1, () => null).load()).toEqual({ id: 1 });
});

test('refuses a missing ref or fetcher', () => {
  const { cache } = cacheOf();
  refusal('INVALID_ARGUMENT', () => cache.entity(undefined, () => null));
  refusal('INVALID_ARGUMENT', () => cache.entity(1));
});

test('batchSize splits what one tick asks for', async () => {
  const { cache } = cacheOf();
  const fetchMany = vi.fn((refs) => list(...refs));
  const loads = [
    cache.entities([1, 2, 3], fetchMany, { batchSize: 2 }),
    cache.entities([3, 4, 5], fetchMany),
  ];
  expect(await Promise.all(loads)).toEqual([list(1, 2, 3), list(3, 4, 5)]);
  expect(fetchMany.mock.calls.map(([refs]) => refs)).toEqual([[1, 2], [3, 4], [5]]);
  const refused = await rejection(cache.entities([1], fetchMany, { batchSize: 0 }));
  expect(refused.code).toBe('INVALID_ARGUMENT');
});
