import { expect, test } from 'vitest';
import { answer, cacheOf } from '../cache/support';
import { manual, rejection, settle, storeOf, until } from '../support/basics';

/** Saves `title: 'B'`, lets `meanwhile` happen, and answers with the reply. */
async function saveAround(store, meanwhile, reply) {
  const update = manual();
  store.update(1, { title: 'B' });
  const saving = store.save({ update });
  await meanwhile();
  update.calls[0].resolve(reply);
  await saving;
  expect(store.isDirty()).toBe(false);
  return store.get(1);
}

test('a newer partial row is laid over the reply, not over the old original', async () => {
  const row = { id: 1, title: 'A', done: false, v: 1 };
  const store = storeOf([row], { version: ({ v }) => v });
  const push = () => store.receive([{ id: 1, done: true, v: 3 }], { partial: true });
  expect(await saveAround(store, push, { ...row, title: 'B', v: 2 })).toEqual({
    id: 1,
    title: 'B',
    done: true,
    v: 3,
  });
});

test.each([
  ['says nothing', undefined],
  ['has only the id', { id: 1 }],
])('a row from before the save does not undo it if the reply %s', async (_, reply) => {
  const store = storeOf([{ id: 1, title: 'A', done: false, v: 1 }], { version: ({ v }) => v });
  const push = () => store.receive([{ id: 1, title: 'A', done: true, v: 2 }]);
  expect(await saveAround(store, push, reply)).toMatchObject({ title: 'B', done: true });
});

test('a short reply that has a version gives way to a row with a higher one', async () => {
  const store = storeOf([{ id: 1, title: 'A', v: 1 }], { version: ({ v }) => v });
  const push = () => store.receive([{ id: 1, title: 'C', v: 3 }]);
  expect(await saveAround(store, push, { id: 1, v: 2 })).toEqual({ id: 1, title: 'C', v: 3 });
});

test('a change that follows the echo of our save is newer than the reply', async () => {
  const store = storeOf([{ id: 1, title: 'A' }]);
  const pushes = () => ['B', 'C'].forEach((title) => store.receive([{ id: 1, title }]));
  expect(await saveAround(store, pushes, { id: 1, title: 'B' })).toEqual({ id: 1, title: 'C' });
});

test('a list that was asked for before the save does not undo the reply', async () => {
  const { store, cache } = cacheOf();
  const fetcher = manual();
  store.receive([{ id: 1, title: 'A', revision: 1 }]);
  void cache.query('old', fetcher).load();
  const land = () => answer(fetcher, 0, [{ id: 1, title: 'A', revision: 1 }]);
  const normalised = { id: 1, title: 'A', revision: 2 };
  expect(await saveAround(store, land, normalised)).toEqual(normalised);
});

test('a miss that was asked for before a create does not remove the created row', async () => {
  const { store, cache } = cacheOf();
  const [fetchMany, create] = [manual(), manual()];
  void cache.entities([5], fetchMany);
  await undefined;
  store.add({ id: 5 });
  void store.save({ create });
  await answer(fetchMany, 0, []);
  await answer(create, 0, { id: 5 });
  expect([store.original(5), store.isDirty()]).toEqual([{ id: 5 }, false]);
});

test('a save that waits while the store is disposed sends nothing', async () => {
  const store = storeOf();
  const create = manual();
  store.add({ id: -1, a: 1 });
  void store.save({ create });
  store.update(-1, { a: 2 });
  const waiting = rejection(store.save({ create }));
  store.dispose();
  await answer(create, 0, { id: 7, a: 1 });
  expect([create.calls.length, (await waiting).failures[0].error.code]).toEqual([1, 'DISPOSED']);
});

test('a created row takes over the edits and the conflict of a copy that the server removed', async () => {
  const store = storeOf();
  const create = manual();
  store.add({ id: -1, a: 0, b: 0 });
  void store.save({ create });
  store.update(-1, { a: 1 });
  store.receive([{ id: 7, a: 0, b: 0 }]);
  store.update(7, { b: 1 });
  store.receiveRemoved([7]);
  await answer(create, 0, { id: 7, a: 0, b: 0 });
  expect(store.toArray()).toEqual([{ id: 7, a: 1, b: 1 }]);
  expect(store.conflicts()).toMatchObject([{ kind: 'removed-remotely' }]);
});

/** Creates a row that gets the id 7, and lets `meanwhile` happen before the reply. */
async function createAround(store, meanwhile) {
  const create = manual();
  store.add({ id: -1, title: 'New' });
  const saving = store.save({ create }, { only: [-1] });
  await meanwhile();
  create.calls[0].resolve({ id: 7, title: 'New' });
  await saving;
  return [store.get(7), store.isDirty(7)];
}

test.each([
  [[7, -1], 'by -1'],
  [[-1, 7], 'by 7'],
  [[7, -1, 7], 'by 7'],
])('of edits to one field of a new row and its duplicate, %j, the last stays', async (ids, by) => {
  const store = storeOf([]);
  const editBoth = () => {
    store.receive([{ id: 7, title: 'New' }]);
    ids.forEach((id, i) => store.update(id, { title: `${i + 1} by ${id}` }));
    store.update(-1, { note: 'last of all' });
  };
  const row = { id: 7, title: `${ids.length} ${by}`, note: 'last of all' };
  expect(await createAround(store, editBoth)).toEqual([row, true]);
});

const removeSeven = (store) => {
  store.remove(7);
  return store.save({ remove: () => undefined }, { only: [7] });
};

test('a created row that came by a push, and was removed, stays removed after the reply', async () => {
  const store = storeOf([]);
  const pushAndRemove = () => {
    store.receive([{ id: 7, title: 'New' }]);
    return removeSeven(store);
  };
  expect(await createAround(store, pushAndRemove)).toEqual([undefined, false]);
});

test.each([
  ['has been removed without our knowing', () => {}],
  ['is removed by us meanwhile', removeSeven],
  ['is about to be removed by us', (store) => store.remove(7)],
])('a create may get the id of an older row that %s', async (_, meanwhile) => {
  const store = storeOf([{ id: 7, title: 'Old' }]);
  expect(await createAround(store, () => meanwhile(store))).toEqual([
    { id: 7, title: 'New' },
    false,
  ]);
});

test('a create may get the id of a row that was removed while a list was loading', async () => {
  const { store, cache } = cacheOf();
  store.receive([{ id: 7, title: 'Old' }]);
  void cache.query('slow', manual()).load();
  await removeSeven(store);
  expect(await createAround(store, () => {})).toEqual([{ id: 7, title: 'New' }, false]);
});

test('the reply to a repeated create waits for a save of its duplicate that began before', async () => {
  const store = storeOf([]);
  const saver = { idempotent: true, create: manual(), update: manual() };
  store.add({ id: -1, title: 'New' });
  const first = store.save(saver);
  saver.create.calls[0].reject(new Error('lost'));
  await rejection(first);
  store.receive([{ id: 7, title: 'New' }]);
  store.update(7, { title: 'Newer' });
  const updating = store.save(saver, { only: [7] });
  const repeating = store.save(saver, { only: [-1] });
  store.update(-1, { note: 'late' });
  saver.create.calls[1].resolve({ id: 7, title: 'New' });
  await settle();
  saver.update.calls[0].resolve({ id: 7, title: 'Newer' });
  await until(() => saver.update.calls.length === 2);
  saver.update.calls[1].resolve();
  await Promise.all([updating, repeating]);
  expect([[...store], store.isDirty()]).toEqual([[{ id: 7, title: 'Newer', note: 'late' }], false]);
});
