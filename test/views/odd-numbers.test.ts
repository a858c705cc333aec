import fc from 'fast-check';
import { expect, test } from 'vitest';
import { createGroups, createView } from 'samekey';
import { record, seeded, storeOf } from '../support/basics';

const bySubtraction = (a, b) => a.n - b.n;
const rowsWith = (numbers) => numbers.map((n, id) => ({ id, n }));

test('rows that do not compare with themselves are sorted last', () => {
  const view = createView(storeOf(rowsWith([5, NaN, 1, undefined, 3])), { sort: bySubtraction });
  const shown = record(view.items$);
  expect(shown.at(-1).map(({ n }) => n)).toEqual([1, 3, 5, NaN, undefined]);
});

test('a sort by subtraction stays right through edits, infinities included', () => {
  const number = fc.constantFrom(1, 2, 3, NaN, undefined, Infinity, -Infinity);
  const numbers = fc.array(number, { minLength: 6, maxLength: 6 });
  const edits = fc.array(fc.tuple(fc.nat(5), number));
  const ranks = [-Infinity, 1, 2, 3, Infinity];
  const rank = ({ n }) => (ranks.includes(n) ? ranks.indexOf(n) : ranks.length);
  fc.assert(
    fc.property(numbers, edits, (first, changes) => {
      // One finite row is there at the end, as only that tells an infinity from NaN.
      const rows = rowsWith([...first, NaN]);
      const store = storeOf(rows);
      const shown = record(createView(store, { sort: bySubtraction }).items$);
      for (const [id, n] of [...changes, [6, 2]]) {
        rows[id] = { id, n };
        store.receive([rows[id]]);
      }
      expect(shown.at(-1)).toEqual(rows.toSorted((a, b) => rank(a) - rank(b)));
    }),
    seeded(),
  );
});

test('a sum that overflowed is right again once the huge rows have left', () => {
  const store = storeOf(rowsWith([1e308, 1e308, 0.5, 2]));
  const groups = createGroups(store, () => 'all', { total: { sum: (row) => row.n } });
  const shown = record(groups.items$);
  store.remove(0);
  store.remove(1);
  expect(shown.map(([group]) => group.total)).toEqual([Infinity, 1e308, 2.5]);
});
