import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { createCache, createView } from 'samekey';
import { ids, manual, MEGABYTE, record, rejection, usedMemory } from '../support/basics';
import { answer, cacheOf, list, MINUTE, pass } from './support';

beforeEach(() => vi.useFakeTimers());
afterEach(() => vi.useRealTimers());

test('a row that leaves a list leaves the store unless something else keeps it', async () => {
  const { cache, store } = cacheOf();
  let rows = list(1, 2, 3, 4, 5);
  const top = cache.query('top', () => rows);
  await Promise.all([top.load(), cache.query('other', () => list(2)).load()]);
  store.receive(list(3));
  store.update(4, { n: 1 });
  const watched = record(store.get$(5));
  rows = [];
  expect([await top.refetch(), ids(store), store.conflicts()]).toEqual([[], [2, 3, 4, 5], []]);
  await pass(20 * MINUTE);
  expect(ids(store)).toEqual([3, 4, 5]);
  store.revert();
  watched.stop();
  await pass(5 * MINUTE);
  expect([ids(store), vi.getTimerCount()]).toEqual([[3], 0]);
});

test('unused queries go after five minutes, on one timer, and a handle then loads again', async () => {
  const { cache, store } = cacheOf();
  const queries = [1, 2, 3].map((id) =>
    cache.query(id, () => list(id), id === 3 ? { keepUnused: 1000 } : {}),
  );
  await Promise.all(queries.map((query) => query.load()));
  record(queries[1].items$);
  expect(vi.getTimerCount()).toBe(1);
  await pass(5 * MINUTE - 1);
  expect(ids(store)).toEqual([1, 2]);
  await pass(1);
  expect([ids(store), queries[0].state.status, await queries[0].load()]).toEqual([
    [2],
    'idle',
    list(1),
  ]);
  const successor = cache.query(3, () => list(33));
  expect(await queries[2].load()).toEqual(successor.items);
});

test('a view of the whole store keeps its rows', async () => {
  const { cache, store } = cacheOf();
  const shown = record(createView(store).items$);
  await cache.query('q', () => list(1)).load();
  await pass(60 * MINUTE);
  expect(store.size).toBe(1);
  shown.stop();
  await pass(10 * MINUTE);
  expect(store.size).toBe(0);
});

test('a disposed cache evicts nothing, and no longer keeps its rows', async () => {
  const { cache, store } = cacheOf();
  const other = createCache(store, { ttl: 0 });
  await cache.query('q', () => list(1, 2)).load();
  await other.query('q', () => list(1)).load();
  cache.dispose();
  cache.dispose();
  await pass(MINUTE);
  expect(ids(store)).toEqual([1, 2]);
  await pass(5 * MINUTE);
  expect(ids(store)).toEqual([2]);
});

test('maxQueries drops the least recently used', async () => {
  const { cache, store } = cacheOf({ maxQueries: 2 });
  for (const id of [1, 2, 1, 3]) await cache.query(id, () => list(id)).load();
  expect(ids(store)).toEqual([1, 3]);
});

test('a query that is never used, or left mid-fetch, is released', async () => {
  const { cache } = cacheOf();
  const signals = [];
  const make = (key) => cache.query(key, ({ signal }) => new Promise(() => signals.push(signal)));
  const refs = ['unused', 'left'].map((key) => new WeakRef(make(key)));
  record(refs[1].deref().items$).stop();
  expect(signals.splice(0).map(({ aborted }) => aborted)).toEqual([true]);
  await pass(5 * MINUTE);
  await usedMemory();
  expect(refs.map((ref) => ref.deref())).toEqual([undefined, undefined]);
});

test('clear empties cache and store, and a late reply brings nothing back', async () => {
  const { cache, store } = cacheOf();
  const fetcher = manual();
  const query = cache.query('q', fetcher);
  const lists = record(query.items$);
  await answer(fetcher, 0, list(1));
  store.add({ id: 2 });
  const refetch = rejection(query.refetch());
  cache.clear();
  await answer(fetcher, 1, list(1));
  expect([(await refetch).name, store.size, store.isDirty(), lists, query.state.status]).toEqual([
    'AbortError',
    0,
    false,
    [list(1), []],
    'idle',
  ]);
  void query.load();
  await answer(fetcher, 2, list(3));
  expect(lists.at(-1)).toEqual(list(3));
});

test('100,000 queries, made and dropped, leave the heap level', async () => {
  const { cache, store } = cacheOf();
  const churn = async (from, to) => {
    for (let id = from; id < to; id++) {
      await cache.query(['row', id], () => list(id)).load();
      if (id % 5000 === 0) await pass(2 * MINUTE);
    }
    await pass(6 * MINUTE);
    return usedMemory();
  };
  const start = await churn(0, 5000);
  expect((await churn(5000, 105_000)) - start).toBeLessThan(2 * MEGABYTE);
  expect(store.size).toBe(0);
});

test('more loads at once than maxQueries all get their rows', async () => {
  const { cache, store } = cacheOf({ maxQueries: 2 });
  const loads = [1, 2, 3].map((id) => cache.query(id, async () => list(id)).load());
  expect((await Promise.all(loads)).map(ids)).toEqual([[1], [2], [3]]);
  await pass(1);
  expect(ids(store)).toEqual([2, 3]);
});
