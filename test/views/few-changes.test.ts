// Long lists are patched after a few changes and rebuilt after many. Both must give the same.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { byFields, createCache, createGroups, createIndex, createView } from 'samekey';
import { record, rowsOf, seeded, storeOf } from '../support/basics';

const SIZE = 1100;
const edit = fc.tuple(fc.nat(SIZE + 20), fc.option(fc.nat(9), { freq: 4 }));
const batches = fc.array(
  fc.oneof(fc.array(edit, { maxLength: 3 }), fc.array(edit, { minLength: 30, maxLength: 60 })),
  { maxLength: 8 },
);
const byRank = (a, b) => a.rank - b.rank;
const show = (rows) => rows.map(({ id, rank }) => `${id}:${rank}`).join(' ');

test('streams of a long list equal recomputing it, after batches of any size', () =>
  fc.assert(
    fc.asyncProperty(batches, async (list) => {
      const rows = rowsOf(SIZE, (id) => ({ rank: id % 10 }));
      const store = storeOf();
      const query = createCache(store, { ttl: Infinity }).query('q', () => rows);
      await query.load();
      const [listed, sorted, indexed, grouped, pending] = [
        query.items$,
        createView(store, { sort: byRank }).items$,
        createIndex(store, byFields('rank')).get$(3),
        createGroups(store, ({ rank }) => rank).get$(4),
        store.pending$,
      ].map(record);

      for (const edits of list) {
        store.batch(() => {
          for (const [id, rank] of edits) {
            if (rank === null) store.remove(id);
            else store.upsert({ id, rank });
          }
        });
        const all = store.toArray();
        expect(show(listed.at(-1))).toBe(show(all.filter(({ id }) => id < SIZE)));
        expect(show(sorted.at(-1))).toBe(show(all.toSorted(byRank)));
        expect(show(indexed.at(-1))).toBe(show(all.filter(({ rank }) => rank === 3)));
        expect(show(grouped.at(-1).items)).toBe(show(all.filter(({ rank }) => rank === 4)));
        expect(pending.at(-1)).toEqual({
          added: all.filter(({ id }) => id >= SIZE),
          modified: all
            .filter(({ id, rank }) => id < SIZE && rank !== id % 10)
            .map((after) => ({ before: rows[after.id], after })),
          removed: rows.filter(({ id }) => !store.has(id)),
        });
      }
      store.dispose();
    }),
    seeded(20),
  ));

test('a caller who sorts an unfrozen array in place spoils no later one', () => {
  const store = storeOf(rowsOf(3), { freeze: false });
  const view = createView(store);
  store.update(0, { rank: 1 });
  store.update(1, { rank: 1 });
  view.items.reverse();
  store.pending().modified.reverse();
  store.update(0, { rank: 2 });
  expect(view.items).toEqual([{ id: 0, rank: 2 }, { id: 1, rank: 1 }, { id: 2 }]);
  expect(store.pending().modified.map(({ after }) => after)).toEqual(view.items.slice(0, 2));
});

test('the watchers of one key go on when those of another leave, and all end with the index', () => {
  const store = storeOf(rowsOf(2, (id) => ({ rank: id })));
  const index = createIndex(store, byFields('rank'));
  const [first, second] = [0, 1].map((rank) => record(index.get$(rank)));
  second.stop();
  store.update(1, { rank: 0 });
  expect(first.map(show)).toEqual(['0:0', '0:0 1:0']);
  index.dispose();
  expect([first.done, record(index.get$(1)).done]).toEqual([true, true]);
});
