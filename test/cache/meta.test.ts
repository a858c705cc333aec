import { of } from 'rxjs';
import { expect, test } from 'vitest';
import { dehydrate, hydrate } from 'samekey/persist';
import { record, rejection } from '../support/basics';
import { cacheOf, list } from './support';

test.each([
  ['a value', (reply) => reply],
  ['a promise', async (reply) => reply],
  ['an observable', of],
])('meta comes with the rows, in %s, and emits only real changes', async (_, wrap) => {
  const totals = [7, 7, 8];
  const query = cacheOf().cache.query('q', () =>
    wrap({ rows: list(1), meta: { total: totals.shift() } }),
  );
  const metas = record(query.meta$);
  expect(await query.load()).toEqual(list(1));
  await query.refetch();
  await query.refetch();
  expect([metas, query.meta]).toEqual([[undefined, { total: 7 }, { total: 8 }], { total: 8 }]);
});

test('an entity with fields called rows and meta is still an entity', async () => {
  const table = { id: 1, rows: list(2), meta: 'x' };
  const query = cacheOf().cache.query('q', () => of(table));
  expect([await query.load(), query.meta]).toEqual([[table], undefined]);
});

test('rows that are no list are refused, and the old meta stays', async () => {
  const replies = [
    { rows: list(1), meta: 1 },
    { rows: null, meta: 2 },
  ];
  const query = cacheOf().cache.query('q', () => replies.shift());
  await query.load();
  expect([(await rejection(query.refetch())).code, query.meta]).toEqual(['INVALID_ROWS', 1]);
});

test('a paged query has the meta of the latest page that had one', async () => {
  const metas = [10, undefined, 12];
  const query = cacheOf().cache.pages('q', ({ cursor = 0 }) => ({
    rows: list(cursor),
    next: cursor + 1,
    meta: metas[cursor],
  }));
  const seen = [];
  for (const method of ['load', 'loadMore', 'refetch', 'loadMore']) {
    await query[method]();
    seen.push(query.meta);
  }
  expect(seen).toEqual([10, 10, 10, 12]);
});

test('meta is hydrated, and goes with a log-out', async () => {
  const [server, client] = [cacheOf(), cacheOf()];
  const meta = { total: 7, at: new Date(0) };
  await server.cache.query('q', () => ({ rows: list(1), meta })).load();
  hydrate(dehydrate(server.store, server.cache), client.store, client.cache);
  const metas = record(client.cache.query('q', () => []).meta$);
  client.cache.clear();
  expect(metas).toEqual([meta, undefined]);
});
