import { expect, test } from 'vitest';
import { createCache } from 'samekey';
import { internalsOf } from '../../src/store/port';
import { ids, rowsOf, storeOf } from '../support/basics';

test.each([2 ** 32, 2 ** 35, 2 ** 40])('a store goes on past %d entities made', async (count) => {
  const store = storeOf([{ id: 'first' }]);
  const { registry } = internalsOf(store, 'core', 'A store').core;
  // Making that many would take hours. The first jump stops short of where the handles widen.
  registry.nextHandle = 2 ** 31 - 2;
  store.receive(rowsOf(50));
  registry.nextHandle = count - 2;
  store.receive(rowsOf(100));
  const rows = store.toArray().reverse();
  const query = createCache(store, { ttl: Infinity }).query('q', () => rows);
  await query.load();
  store.update(99, { n: 1 });
  store.receiveRemoved([1, 52]);

  const left = ['first', ...ids(rowsOf(100)).filter((id) => id !== 1 && id !== 52)];
  expect(ids(store)).toEqual(left);
  expect(ids(query.items)).toEqual(left.toReversed());
  expect(store.get(99)).toEqual({ id: 99, n: 1 });
});
