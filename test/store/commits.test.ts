import { describe, expect, test } from 'vitest';
import { createView } from 'samekey';
import {
  ids,
  MEGABYTE,
  NO_CHANGES,
  record,
  refusal,
  rowsOf,
  storeOf,
  usedMemory,
} from '../support/basics';

test('bad edits are refused and emit nothing', () => {
  const store = storeOf([{ id: 1 }]);
  const events = record(store.changes$);
  refusal('DUPLICATE_IDENTITY', () => store.add({ id: 1 }));
  refusal('IDENTITY_CHANGED', () => store.update(1, { id: 2 }));
  refusal('NOT_FOUND', () => store.update(2, {}));
  refusal('INVALID_ROWS', () => store.update(1, () => {}));
  refusal('INVALID_ARGUMENT', () => store.batch(async () => store.remove(1)));
  expect([store.remove(9), events, store.toArray()]).toEqual([false, [], [{ id: 1 }]]);
});

test('the item streams give one item each, and do not replay', () => {
  const store = storeOf([{ id: 1 }, { id: 2 }]);
  const [added, modified, removed] = [store.added$, store.modified$, store.removed$].map(record);
  store.batch(() => (store.upsert({ id: 3 }), store.upsert({ id: 1, n: 1 }), store.remove(2)));
  expect([added, modified, removed]).toEqual([
    [{ id: 3 }],
    [{ before: { id: 1 }, after: { id: 1, n: 1 } }],
    [{ id: 2 }],
  ]);
});

test('get$ emits now, then only for its own entity', () => {
  const store = storeOf(rowsOf(3));
  const [one, absent] = [store.get$(1), store.get$(9), store.get$(0)].map(record);
  store.update(2, { n: 1 });
  store.update(1, { n: 1 });
  store.receiveRemoved([1]);
  store.revert(1);
  store.receive([{ id: 9 }]);
  expect([one, absent]).toEqual([
    [{ id: 1 }, { id: 1, n: 1 }, undefined],
    [undefined, { id: 9 }],
  ]);
});

describe('a batch', () => {
  test('nests into one emission, or none if it nets to nothing', () => {
    const store = storeOf([{ id: 0, n: 0 }]);
    store.update(0, { n: 1 });
    const [held, events] = [store.get(0), record(store.changes$)];
    expect(
      store.batch(() => store.batch(() => (store.add({ id: 1 }), store.add({ id: 2 }), 'result'))),
    ).toBe('result');
    store.batch(
      () => (
        store.add({ id: 3 }),
        store.remove(3),
        store.update(0, { n: 2 }),
        store.update(0, { n: 1 })
      ),
    );
    expect(events).toEqual([{ ...NO_CHANGES, added: [{ id: 1 }, { id: 2 }] }]);
    expect(store.get(0)).toBe(held);
  });

  test('rolls back whole, order and dirty state included', () => {
    const store = storeOf(rowsOf(3));
    const events = record(store.changes$);
    const failing = () =>
      store.batch(() => {
        store.remove(0);
        store.receive([{ id: 7 }], { replace: true });
        throw new Error('no');
      });
    expect(failing).toThrow('no');
    expect([ids(store), store.isDirty(), events]).toEqual([[0, 1, 2], false, []]);
    store.batch(() => (store.add({ id: 3 }), expect(failing).toThrow('no')));
    expect(events).toEqual([{ ...NO_CHANGES, added: [{ id: 3 }] }]);
  });

  test('shows each change once to someone who subscribes inside it', () => {
    const store = storeOf();
    let seen;
    store.batch(() => {
      store.add({ id: 1 });
      seen = [store.added$, store.get$(1), createView(store).ops$].map(record);
      store.add({ id: 2 });
    });
    expect([ids(seen[0]), seen[1], seen[2].flat().map((op) => op.item.id)]).toEqual([
      [1, 2],
      [{ id: 1 }],
      [1, 2],
    ]);
    expect(() =>
      store.batch(() => (store.remove(1), (seen = record(store.get$(1))), store.update(9, {}))),
    ).toThrow(expect.objectContaining({ code: 'NOT_FOUND' }));
    expect(seen).toEqual([undefined, { id: 1 }]);
  });
});

describe('a subscriber that writes', () => {
  test('is heard after the commit has reached everyone', () => {
    const store = storeOf();
    const view = createView(store);
    const first = record(store.changes$);
    store.added$.subscribe((row) => store.update(row, { seen: true }));
    const [last, entity, lists] = [store.changes$, store.get$(1), view.items$].map(record);
    store.add({ id: 1 });
    const [before, after] = [{ id: 1 }, { id: 1, seen: true }];
    expect(first).toEqual([
      { ...NO_CHANGES, added: [before] },
      { ...NO_CHANGES, modified: [{ before, after }] },
    ]);
    expect([last, entity, lists]).toEqual([
      first,
      [undefined, before, after],
      [[], [before], [after]],
    ]);
  });

  test('may answer every row of a large commit', () => {
    const store = storeOf();
    store.added$.subscribe((row) => store.update(row, { n: 1 }));
    store.modified$.subscribe(({ after }) => store.update(after, { n: 2 }));
    store.receive(rowsOf(15_000));
    expect(store.toArray().every(({ n }) => n === 2)).toBe(true);
  });

  test.each([1, 3])('is stopped if it never settles, with %i writes a turn', (writes) => {
    const store = storeOf([{ id: 1, n: 0 }]);
    const events = record(store.modified$);
    const loop = store.modified$.subscribe(() => {
      for (let i = 0; i < writes; i++) store.update(1, (row) => ({ ...row, n: row.n + 1 }));
    });
    refusal('ENDLESS_LOOP', () => store.update(1, { n: 1 }));
    expect(events.at(-1).after).toBe(store.get(1));
    loop.unsubscribe();
    expect(store.update(1, { n: -1 }).n).toBe(-1);
  });
});

test('dispose completes the streams and refuses writes', async () => {
  const store = storeOf([{ id: 1 }]);
  const streams = [
    store.changes$,
    store.added$,
    store.get$(1),
    store.pending$,
    createView(store).items$,
  ];
  const early = streams.map(record);
  store.dispose();
  expect([...early, ...streams.map(record)].map(({ done }) => done)).toEqual(Array(10).fill(true));
  refusal('DISPOSED', () => store.add({ id: 2 }));
  await expect(store.save({})).rejects.toMatchObject({ code: 'DISPOSED' });
  expect(store.get(1)).toEqual({ id: 1 });
});

describe('snapshots', () => {
  test('do not change, even when an entity leaves and comes back', () => {
    const store = storeOf(rowsOf(3));
    const snapshot = store.snapshot();
    const diffs = record(store.diff$(snapshot));
    store.receiveRemoved([0, 1]);
    store.receive([{ id: 0 }, { id: 1, n: 1 }, { id: 5 }]);
    expect([snapshot.size, [...snapshot], snapshot.get(1), snapshot.has(5)]).toEqual([
      3,
      rowsOf(3),
      { id: 1 },
      false,
    ]);
    expect(diffs).toEqual([
      NO_CHANGES,
      { ...NO_CHANGES, removed: [{ id: 0 }, { id: 1 }] },
      {
        added: [{ id: 5 }],
        modified: [{ before: { id: 1 }, after: { id: 1, n: 1 } }],
        removed: [],
      },
    ]);
    refusal('INVALID_ARGUMENT', () => storeOf().diff(snapshot));
  });

  test('are restored as local edits', () => {
    const store = storeOf(rowsOf(2));
    const snapshot = store.snapshot();
    store.receive([{ id: 1, n: 1 }, { id: 2 }], { replace: true });
    store.restore(snapshot);
    expect(store.pending()).toEqual({
      added: [{ id: 0 }],
      modified: [{ before: { id: 1, n: 1 }, after: { id: 1 } }],
      removed: [{ id: 2 }],
    });
  });

  test('are diffed without looking at what did not change', () => {
    let comparisons = 0;
    const store = storeOf(rowsOf(20_000), { equals: (a, b) => (comparisons++, a.n === b.n) });
    const snapshot = store.snapshot();
    store.update(77, { n: 1 });
    comparisons = 0;
    expect(store.diff(snapshot).modified).toHaveLength(1);
    expect(comparisons).toBe(1);
  });

  test('are freed once dropped, even between two that are kept', async () => {
    const store = storeOf([{ id: 1, n: 0 }]);
    const oldest = store.snapshot();
    store.receive([{ id: 1, n: 1 }]);
    const row = new WeakRef(store.snapshot().get(1));
    store.receive([{ id: 1, n: 2 }]);
    await usedMemory();
    expect([row.deref(), oldest.get(1).n]).toEqual([undefined, 0]);
  });
});

test.each([
  ['the same ids are rewritten', (store, i) => store.receive([{ id: i % 100, n: i }])],
  ['new ids come and go', (store, i) => (i % 2 ? store.remove(i - 1) : store.add({ id: i }))],
])('memory levels off when %s a million times', async (_, write) => {
  const store = storeOf();
  store.changes$.subscribe();
  const baseline = store.snapshot();
  for (let i = 0; i < 10_000; i++) write(store, i);
  const start = await usedMemory();
  for (let i = 10_000; i < 1_010_000; i++) write(store, i);
  expect((await usedMemory()) - start).toBeLessThan(2 * MEGABYTE);
  expect(store.diff(baseline).added).toHaveLength(store.size);
});
