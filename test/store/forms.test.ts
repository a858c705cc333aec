import { expect, test } from 'vitest';
import { byFields, listBy } from 'samekey';
import { refusal, storeOf } from '../support/basics';

const opened = { id: 1, title: 'A', note: '', address: { city: 'X', zip: '1' } };

/** A form was opened on `opened`, and since then the server has made these changes. */
function changedSince(changes, options = {}) {
  const store = storeOf([opened], options);
  store.receive([{ ...opened, ...changes }]);
  return store;
}

test('with a base, only what the user changed is applied', () => {
  const store = changedSince({ note: 'Theirs', address: { city: 'Y', zip: '1' } });
  store.update(1, { ...opened, title: 'B', address: { city: 'X', zip: '2' } }, { base: opened });
  expect(store.get(1)).toEqual({
    id: 1,
    title: 'B',
    note: 'Theirs',
    address: { city: 'Y', zip: '2' },
  });
  expect(store.conflicts()).toEqual([]);
});

test('a base may hold only the fields of the form', () => {
  const store = changedSince({ note: 'Theirs', title: 'Theirs' });
  store.update(1, { title: 'A' }, { base: { title: 'A' } });
  expect(store.isDirty()).toBe(false);
});

test('a field that both changed is a conflict, which goes to the policy', () => {
  const submit = (store) => store.update(1, { title: 'Mine', note: 'N' }, { base: opened });
  const asking = changedSince({ title: 'Theirs' });
  submit(asking);
  expect(asking.conflicts()).toMatchObject([
    { kind: 'both-modified', paths: [['title']], original: opened, local: { title: 'Mine' } },
  ]);
  const yielding = changedSince({ title: 'Theirs' }, { onConflict: 'remote' });
  expect(submit(yielding)).toMatchObject({ title: 'Theirs', note: 'N' });
});

test("the user's own unsaved edit is no conflict", () => {
  const store = storeOf([opened]);
  store.update(1, { title: 'First' }, { base: opened });
  store.update(1, { title: 'Second' }, { base: opened });
  expect([store.get(1).title, store.conflicts()]).toEqual(['Second', []]);
});

test('children are applied one by one', () => {
  const order = (...amounts) => ({ id: 1, lines: amounts.map((qty, id) => ({ id, qty })) });
  const store = storeOf([order(1, 5, 1)], { fields: { lines: listBy(byFields('id')) } });
  store.update(1, order(2, 1), { base: order(1, 1) });
  expect([store.get(1), store.conflicts()]).toEqual([order(2, 5, 1), []]);
});

test('a base that is no object is refused', () => {
  refusal('INVALID_ARGUMENT', () => storeOf([opened]).update(1, { title: 'B' }, { base: null }));
});
