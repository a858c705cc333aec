import { describe, expect, test } from 'vitest';
import { byFields, createView } from 'samekey';
import { ids, manual, usedMemory } from '../support/basics';
import { answer, cacheOf, list } from './support';

/** A store of rows 1 and 2, with a request in flight. `land` answers it. */
function racing(options, storeOptions) {
  const { cache, store } = cacheOf({}, storeOptions);
  store.receive(list(1, 2));
  const fetcher = manual();
  const query = cache.query('old', fetcher, options);
  void query.load();
  return { cache, store, query, land: (rows) => answer(fetcher, 0, rows) };
}

describe('a response never undoes', () => {
  test('a saved removal', async () => {
    const { store, query, land } = racing();
    store.remove(2);
    await store.save({ remove() {} });
    await land(list(1, 2));
    expect([ids(store), ids(query.items), store.isDirty()]).toEqual([[1], [1], false]);
  });

  test('a saved edit or create, even with replace', async () => {
    const { store, query, land } = racing({ replace: true, includes: () => true });
    store.update(1, { n: 1 });
    store.add({ id: -1 });
    await store.save({ update() {}, create: () => ({ id: 7 }) });
    await land(list(1));
    expect([store.toArray(), query.items]).toEqual(Array(2).fill([{ id: 1, n: 1 }, { id: 7 }]));
  });

  test('a push, even one that changed nothing or removed an unknown row', async () => {
    const { store, land } = racing();
    store.receive(list(1));
    store.receiveRemoved([3]);
    await land([{ id: 1, n: 'old' }, { id: 2, n: 'new' }, { id: 3 }]);
    expect(store.toArray()).toEqual([{ id: 1 }, { id: 2, n: 'new' }]);
  });

  test("another query's later response, or what it said was gone", async () => {
    const { cache, query, land } = racing();
    await cache.query('new', () => [{ id: 1, n: 'new' }], { replace: ({ id }) => id < 4 }).load();
    await land([{ id: 1, n: 'old' }, ...list(2, 3, 4)]);
    expect(query.items).toEqual([{ id: 1, n: 'new' }, { id: 4 }]);
  });

  test('a later partial row, which it still completes', async () => {
    const { store, land } = racing();
    store.receive([{ id: 1, title: 'new' }], { partial: true });
    await land([{ id: 1, title: 'old', body: 'detail' }]);
    expect(store.get(1)).toEqual({ id: 1, title: 'new', body: 'detail' });
  });

  test('a later row that has left the store since', async () => {
    const { cache, query, land } = racing();
    const replies = [[{ id: 5, n: 'new' }], []];
    const later = cache.query('new', () => replies.shift());
    await later.load();
    await later.refetch();
    await land([{ id: 5, n: 'old' }]);
    expect(query.items).toEqual([{ id: 5, n: 'new' }]);
  });
});

test('an older request that brings a higher version wins', async () => {
  const { store, land } = racing({}, { version: (row) => row.v ?? 0 });
  store.receive([{ id: 1, v: 1 }]);
  await land([{ id: 1, v: 2 }]);
  expect(store.get(1).v).toBe(2);
});

test('a push that was rolled back holds nothing off', async () => {
  const { store, land } = racing();
  expect(() => store.batch(() => (store.receiveRemoved([1]), store.update(9, {})))).toThrow(
    expect.objectContaining({ code: 'NOT_FOUND' }),
  );
  await land([{ id: 1, n: 1 }]);
  expect(store.get(1)).toEqual({ id: 1, n: 1 });
});

test('what is remembered is dropped when the older request ends', async () => {
  const { store, land } = racing({}, { identity: byFields('id', 'id') });
  const removed = new WeakRef(store.receive(list(5)).added[0]);
  store.receiveRemoved([removed.deref()]);
  await land([]);
  await usedMemory();
  expect(removed.deref()).toBeUndefined();
});

describe('includes', () => {
  const open = { includes: (row) => !row.done };

  test('lets edited rows join and leave, before and after they are saved', async () => {
    const { cache, store } = cacheOf();
    let rows = list(1, 2);
    const query = cache.query('open', () => rows, open);
    store.receive([{ id: 3, done: true }, { id: 4 }]);
    await query.load();
    store.update(1, { done: true });
    store.update(3, { done: false });
    store.add({ id: 5, done: true });
    expect(ids(query.items)).toEqual([2, 3]);
    await store.save(() => {});
    expect(ids(query.items)).toEqual([2, 3]);
    rows = list(2);
    expect(ids(await query.refetch())).toEqual([2]);
  });

  test('keeps the place of a temporary id, in whatever order the replies come', async () => {
    const { store, query, land } = racing(open);
    await land(list(1));
    const [view, create] = [createView(query), manual()];
    const keys = list(-1, -2).map((row) => view.keyOf(store.add(row)));
    void store.save({ create });
    await answer(create, 1, { id: 7 });
    expect(ids(view.items)).toEqual([1, -1, 7]);
    await answer(create, 0, { id: 8 });
    expect([ids(view.items), view.items.slice(1).map(view.keyOf)]).toEqual([[1, 8, 7], keys]);
  });
});

test('a created row takes the place of the copy that a list brought first', async () => {
  const { store, query, land } = racing();
  const create = manual();
  store.add({ id: -1 });
  void store.save({ create });
  await land(list(7, 1));
  await answer(create, 0, { id: 7 });
  expect([ids(query.items), ids(store)]).toEqual([
    [7, 1],
    [1, 2, 7],
  ]);
});

test.each([true, false])('a list follows the latest includes (watched: %s)', async (isWatched) => {
  const { cache, store } = cacheOf();
  const open = (includes) => cache.query('rows', () => list(1, 2), { includes });
  if (isWatched) open().items$.subscribe();
  await open().load();
  store.update(1, { done: true });
  store.add({ id: 3 });
  const rules = [({ done }) => !done, () => true, undefined];
  expect(rules.map((rule) => ids(open(rule).items))).toEqual([
    [2, 3],
    [1, 2, 3],
    [1, 2],
  ]);
});
