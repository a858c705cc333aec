import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { byFields, createHistory, listBy, structural } from 'samekey';
import { ids, manual, rowsOf, seeded, storeOf } from '../support/basics';

const fields = { lines: listBy(byFields('id')) };
const line = (id, more = {}) => ({ id, qty: 1, note: '', ...more });
const [a, b, c, d] = ['a', 'b', 'c', 'd'].map((id) => line(id));

/** A store in which the user has made `local` of `base`, and the server `remote`. */
function merged(base, local, remote, options = {}) {
  const store = storeOf([{ id: 1, lines: base }], { fields, ...options });
  store.update(1, { lines: local });
  store.receive([{ id: 1, lines: remote }]);
  return store;
}
const linesOf = (store) => store.get(1).lines;

describe('children', () => {
  test('are merged one by one, and keep their objects', () => {
    const mine = line('a', { qty: 2 });
    const store = merged([a, b, d], [mine, b, d], [{ ...d }, { ...a }, line('b', { qty: 3 }), c]);
    expect(linesOf(store)).toEqual([d, mine, line('b', { qty: 3 }), c]);
    expect(linesOf(store)[0]).toBe(d);
    expect(linesOf(store)[1]).toBe(mine);
    expect([store.conflicts(), store.dirtyFields(1)]).toEqual([[], ['lines']]);
  });

  test.each([
    ['additions follow their predecessors', [a, b], [a, c, b], [a, b, d], 'acbd'],
    ['one side reorders', [a, b], [a, c, b], [b, a], 'bac'],
    ['both reorder', [a, b, c], [c, a, b], [b, a, c], 'cab'],
    ['a predecessor is removed', [a, b], [a], [a, b, c], 'ac'],
  ])('keep an order when %s', (_, base, local, remote, order) => {
    expect(ids(linesOf(merged(base, local, remote))).join('')).toBe(order);
  });

  test('nest, and may be plain values', () => {
    const nested = { lines: listBy(byFields('id'), { tags: listBy(structural) }) };
    const tagged = (...tags) => [{ id: 'a', tags }];
    const store = merged(tagged('x', 'x', 'y'), tagged('x', 'x', 'z'), tagged('w', 'x', 'x', 'y'), {
      fields: nested,
    });
    expect([linesOf(store), store.conflicts()]).toEqual([tagged('w', 'x', 'x', 'z'), []]);
  });

  test('are undone without the changes of the server', () => {
    const store = storeOf([{ id: 1, lines: [a, b] }], { fields });
    const history = createHistory(store);
    store.update(1, { lines: [line('a', { qty: 2 }), b] });
    store.receive([{ id: 1, lines: [a, b, c] }]);
    history.undo();
    expect([linesOf(store), store.isDirty()]).toEqual([[a, b, c], false]);
  });

  test('are merged with a number of comparisons that is linear', () => {
    const countFor = (size) => {
      let count = 0;
      const { hash, equals } = byFields('id');
      const identity = { hash, equals: (x, y) => (count++, equals(x, y)) };
      const base = rowsOf(size);
      merged(base, [...base, { id: -1 }], base.toReversed(), {
        fields: { lines: listBy(identity) },
      });
      return count;
    };
    expect(countFor(4000)).toBeLessThan(countFor(400) * 12);
  });
});

describe('a dispute over one child', () => {
  const disputed = () =>
    merged(
      [a, b, c],
      [line('a', { qty: 2, note: 'mine' }), line('b', { qty: 2 }), c],
      [line('a', { qty: 3 }), b, line('c', { qty: 3 }), d],
    );

  test.each([
    ['local', 2],
    ['remote', 3],
  ])('is all that resolving as %s touches', (side, qty) => {
    const store = disputed();
    expect(store.conflicts()[0].paths).toEqual([['lines']]);
    store.resolve(1, side);
    expect(linesOf(store)).toEqual([
      line('a', { qty, note: 'mine' }),
      line('b', { qty: 2 }),
      line('c', { qty: 3 }),
      d,
    ]);
  });

  test('leaves later edits of the others alone, by either side', () => {
    const store = disputed();
    store.update(1, { lines: linesOf(store).with(2, line('c', { qty: 9 })) });
    store.receive([{ id: 1, lines: [line('a', { qty: 3 }), b, line('c', { qty: 3 })] }]);
    store.resolve(1, 'remote');
    expect(linesOf(store).map(({ qty }) => qty)).toEqual([3, 2, 9]);
  });

  test('ends when the user takes the value of the server', () => {
    const store = disputed();
    store.update(1, { lines: linesOf(store).with(0, line('a', { qty: 3, note: 'mine' })) });
    expect([store.conflicts(), store.isDirty()]).toEqual([[], true]);
  });

  test.each([
    ['the server', [line('a', { qty: 2 }), b], [b, c], 'bc'],
    ['the user', [b, c], [line('a', { qty: 2 }), b], 'abc'],
  ])('arises when %s removed what the other edited', (_, local, remote, theirs) => {
    const store = merged([a, b], local, remote);
    expect(store.conflicts()).toHaveLength(1);
    store.resolve(1, 'remote');
    expect(ids(linesOf(store)).join('')).toBe(theirs);
  });
});

describe('new children', () => {
  const [x, y, w] = ['x', 'y', 'w'].map((name) => ({ name, qty: 1 }));
  async function saved(sent, inFlight, reply) {
    const store = storeOf([{ id: 1, lines: [a] }], { fields });
    store.update(1, { lines: [a, ...sent] });
    const update = manual();
    const saving = store.save({ update });
    store.update(1, { lines: [a, ...inFlight] });
    update.calls[0].resolve({ id: 1, lines: [a, ...reply] });
    await saving;
    return { lines: linesOf(store).slice(1), conflicts: store.conflicts().length };
  }
  const as = (id, child, more = {}) => ({ ...child, id, ...more });

  test.each([
    ['another is appended', [x], [x, y], [as(7, x)], [as(7, x), y]],
    ['it is edited', [x], [{ ...x, qty: 2 }, y], [as(7, x)], [as(7, x, { qty: 2 }), y]],
    ['it is removed', [x, y], [y], [as(7, x), as(8, y)], [as(8, y)]],
    ['the server sorts them', [y, x], [y, x, w], [as(7, x), as(8, y)], [as(7, x), w, as(8, y)]],
    ['they are alike', [x, x], [x, x, y], [as(7, x), as(8, x)], [as(7, x), as(8, x), y]],
    [
      'it had a temporary id',
      [as(-1, x)],
      [as(-1, x, { qty: 2 })],
      [as(7, x)],
      [as(7, x, { qty: 2 })],
    ],
  ])('take their ids when, in flight, %s', async (_, sent, inFlight, reply, lines) => {
    expect(await saved(sent, inFlight, reply)).toEqual({ lines, conflicts: 0 });
  });

  test.each([
    ['edited', [{ ...x, qty: 2 }]],
    ['removed', []],
  ])('are in conflict when one that was %s cannot be matched', async (_, inFlight) => {
    const { conflicts } = await saved([x], inFlight, [as(7, x, { name: 'X' })]);
    expect(conflicts).toBe(1);
  });
});

describe('any two edits of a list', () => {
  const base = rowsOf(6, () => ({ qty: 0 }));
  /** Some of the base's children, in any order, some edited, and new ones from `firstId` on. */
  const sideOf = (firstId, mayTouch = (_id) => true) =>
    fc
      .record({
        order: fc.shuffledSubarray([...ids(base), firstId, firstId + 1], { minLength: 8 }),
        isReordered: fc.boolean(),
        acts: fc.array(fc.constantFrom('keep', 'keep', 'remove', 1, 2), {
          minLength: 8,
          maxLength: 8,
        }),
      })
      .map(({ order, isReordered, acts }) =>
        (isReordered ? order : order.toSorted((p, q) => (p % 6) - (q % 6))).flatMap((id, i) => {
          const act = mayTouch(id) ? acts[i] : 'keep';
          return act === 'remove' ? [] : { id, qty: act === 'keep' ? 0 : act };
        }),
      );
  const sorted = (lines) => lines.toSorted((p, q) => p.id - q.id);
  const holds = (sides, check) => fc.assert(fc.property(...sides, check), seeded(300));

  test('give the other side if one has no change', () => {
    holds([sideOf(10)], (side) => {
      expect(linesOf(merged(base, side, base))).toEqual(side);
      expect(linesOf(merged(base, base, side))).toEqual(side);
    });
  });

  test('lose and double no child', () => {
    holds([sideOf(10), sideOf(20)], (local, remote) => {
      const isIn = (side, id) => ids(side).includes(id);
      const kept = [
        ...local.filter(({ id, qty }) => id >= 10 || qty > 0 || isIn(remote, id)),
        ...remote.filter(({ id }) => id >= 20),
      ];
      expect(ids(sorted(linesOf(merged(base, local, remote))))).toEqual(ids(sorted(kept)));
    });
  });

  test('never conflict if they touch different children', () => {
    const sides = [sideOf(10, (id) => id % 2 === 0), sideOf(20, (id) => id % 2 === 1)];
    holds(sides, (local, remote) => {
      expect(merged(base, local, remote).conflicts()).toEqual([]);
    });
  });

  test('give the same children whichever is local, when the same one wins disputes', () => {
    holds([sideOf(10), sideOf(20)], (one, other) => {
      const [first, second] = [merged(base, one, other), merged(base, other, one)];
      expect(second.conflicts()).toHaveLength(first.conflicts().length);
      if (second.conflicts().length) second.resolve(1, 'remote');
      expect(sorted(linesOf(second))).toEqual(sorted(linesOf(first)));
    });
  });
});
