import { describe, expect, test } from 'vitest';
import {
  byFields,
  createHistory,
  createReference,
  saveAll,
  saveContext,
  structural,
} from 'samekey';
import { manual, record, rejection, rowsOf, storeOf, until } from '../support/basics';
import { httpError, newOrderWithLine, shop } from './support';

const codesOf = ({ failures }) =>
  failures.map(({ store, error }) => [store, error.code ?? error.status]);

describe('a reference', () => {
  test('follows a swap before anyone hears of it, and that is no step of undo', async () => {
    const { orders, lines, savers } = newOrderWithLine();
    const history = createHistory(lines);
    lines.update(-2, { qty: 2 });
    const seen = [];
    orders.modified$.subscribe(() => seen.push(lines.get(-2).orderId));
    await orders.save(savers.orders);
    history.undo();
    expect([seen, lines.get(-2), history.canUndo]).toEqual([
      [100],
      { id: -2, orderId: 100 },
      false,
    ]);
  });

  test('mends a temporary id that is written after the swap', async () => {
    const { orders, lines, savers } = newOrderWithLine();
    await orders.save(savers.orders);
    expect(lines.update(-2, { orderId: -1, qty: 1 }).qty).toBe(1);
    lines.add({ id: -3, orderId: [-1, { id: -1 }, null] });
    expect([lines.get(-2).orderId, lines.get(-3).orderId]).toEqual([100, [100, { id: 100 }, null]]);
  });

  test("follows where the field is part of the child's identity", async () => {
    const { orders, lines, stores, savers, log } = shop({
      lineOptions: { identity: byFields('orderId', 'position') },
    });
    orders.add({ id: -1 });
    lines.add({ orderId: -1, position: 1 });
    await saveAll(stores, savers);
    expect(log).toEqual(['create order', 'create line of 100']);
    expect(lines.get({ orderId: -1, position: 1 })).toEqual({ orderId: 100, position: 1 });
    expect([lines.size, lines.isDirty()]).toEqual([1, false]);
  });

  test.each([
    ['is not in this save', () => {}, /not saved yet/],
    ['was withdrawn', (orders) => orders.remove(-1), /withdrawn/],
  ])('holds back a child whose parent %s', async (_, act, reason) => {
    const { orders, lines, savers, log } = newOrderWithLine();
    act(orders);
    const { failures } = await rejection(lines.save(savers.lines));
    expect(failures[0].error).toMatchObject({
      code: 'UNSAVED_REFERENCE',
      message: expect.stringMatching(reason),
    });
    expect([log, lines.isDirty()]).toEqual([[], true]);
  });

  test('lets a child go whose parent is merely not loaded', async () => {
    const { lines, savers, log } = shop();
    lines.add({ id: -2, orderId: 5 });
    await lines.save(savers.lines);
    expect(log).toEqual(['create line of 5']);
  });

  test('holds back a removal until the children have gone, and then stops showing a failure', async () => {
    const { orders, lines, savers } = shop({ orders: [{ id: 1 }], lines: [{ id: 2, orderId: 1 }] });
    orders.remove(1);
    lines.remove(2);
    expect(codesOf(await rejection(orders.save(savers.orders)))).toEqual([
      [undefined, 'UNSAVED_REFERENCE'],
    ]);
    await lines.save(savers.lines);
    expect(orders.saveState().status).toBe('idle');
  });

  test('ends with dispose', async () => {
    const { orders, lines, savers, reference } = newOrderWithLine();
    reference.dispose();
    await orders.save(savers.orders);
    expect(lines.get(-2).orderId).toBe(-1);
  });
});

describe('a store that refers to itself', () => {
  function tree(rows, options = {}) {
    const store = storeOf([], options);
    createReference(store, 'parent', store);
    store.batch(() => rows.forEach((row) => store.add(row)));
    return store;
  }
  const create = (row) => ({ ...row, id: -row.id });

  test('saves parents first, and removes them last', async () => {
    const store = tree([
      { id: -3, parent: -2 },
      { id: -2, parent: -1 },
      { id: -1, parent: null },
    ]);
    const sent = [];
    await store.save({ create: (row) => (sent.push(row.parent), create(row)) });
    for (const id of [1, 2, 3]) store.remove(id);
    await store.save({ remove: (row) => sent.push(row.id) });
    expect(sent).toEqual([null, 1, 2, 3, 2, 1]);
  });

  test('holds back a cycle of new entities, and removes a cycle of saved ones', async () => {
    const store = tree([
      { id: -1, parent: -2 },
      { id: -2, parent: -1 },
    ]);
    const error = await rejection(saveAll({ nodes: store }, { nodes: { create } }));
    expect(error.message).toMatch(/Entity -1 of "nodes".*cycle/);
    expect(store.pending().added).toHaveLength(2);

    store.revert();
    store.receive([
      { id: 1, parent: 2 },
      { id: 2, parent: 1 },
    ]);
    store.batch(() => [1, 2].forEach((id) => store.remove(id)));
    expect((await store.save({ remove() {} })).saved.removed).toHaveLength(2);
  });

  test.each([
    ['a chain', (id) => id + 1],
    ['a star', () => -1],
  ])('saves %s of new rows with a linear number of comparisons', async (_, parentOf) => {
    const countFor = async (size) => {
      let count = 0;
      const id = { hash: structural.hash, equals: (a, b) => (count++, a === b) };
      const rows = rowsOf(size, (i) => ({ id: -1 - i, parent: i ? parentOf(-1 - i) : null }));
      await saveAll({ nodes: tree(rows, { identity: byFields({ id }) }) }, { nodes: { create } });
      return count;
    };
    expect(await countFor(1000)).toBeLessThan((await countFor(100)) * 12);
  });
});

describe('saveAll', () => {
  test('creates parents first, removes them last, and reports by name', async () => {
    const { orders, lines, stores, savers, log } = newOrderWithLine({
      orders: [{ id: 1 }],
      lines: [{ id: 2, orderId: 1 }],
    });
    orders.remove(1);
    lines.update(2, { orderId: -1 });
    const saving = saveAll(stores, savers);
    expect(lines.saveState().status).toBe('saving');
    const results = await saving;
    expect(log).toEqual([
      'create order',
      'update line of 100',
      'create line of 100',
      'remove order',
    ]);
    expect(results.lines.swaps).toEqual([
      { before: { id: -2, orderId: 100 }, after: { id: 101, orderId: 100 } },
    ]);
    expect(results.orders.saved).toEqual({
      added: [{ id: 100 }],
      modified: [],
      removed: [{ id: 1 }],
    });
  });

  test('holds back the children of a parent that failed, and the next call finishes', async () => {
    const { stores, savers, log, failures } = newOrderWithLine();
    failures.set('order', httpError(400));
    expect(codesOf(await rejection(saveAll(stores, savers)))).toEqual([
      ['orders', 400],
      ['lines', 'UNSAVED_REFERENCE'],
    ]);
    failures.clear();
    await saveAll(stores, savers);
    expect(log).toEqual(['create order', 'create order', 'create line of 100']);
  });

  test('refuses a missing saver before it sends anything', async () => {
    const { stores, savers, log } = newOrderWithLine();
    const error = await rejection(saveAll(stores, { orders: savers.orders }));
    expect([error.code, log]).toEqual(['INVALID_ARGUMENT', []]);
    expect(error.message).toMatch(/"lines".*Entity -2/);
  });

  test.each([[{ name: 'no id' }], [NaN], [[1, () => {}]]])(
    'refuses a field that holds %s',
    async (orderId) => {
      const { lines, stores, savers, log } = shop();
      lines.add({ id: -2, orderId });
      const error = await rejection(saveAll(stores, savers));
      expect(error.message).toMatch(/Entity -2 of "lines".*"orderId"/);
      expect([codesOf(error), log, lines.isDirty()]).toEqual([
        [['lines', 'INVALID_ARGUMENT']],
        [],
        true,
      ]);
    },
  );
});

describe('saveAll in one request', () => {
  test('sends temporary ids, and notifies only when every store has the reply', async () => {
    const { orders, lines, stores } = newOrderWithLine();
    const request = manual();
    const saving = saveAll(stores, request);
    await until(() => request.calls.length);
    const [changes] = request.calls[0].args;
    expect([changes.orders.added, changes.lines.added]).toEqual([
      [{ id: -1 }],
      [{ id: -2, orderId: -1 }],
    ]);

    const seen = [];
    for (const store of [orders, lines]) {
      store.changes$.subscribe(() => seen.push([orders.get(-1).id, lines.get(-2).id]));
    }
    const lineEvents = record(lines.changes$);
    request.calls[0].resolve({
      orders: { added: [{ id: 7 }] },
      lines: { added: [{ id: 8, orderId: 7 }] },
    });
    await saving;
    expect([seen, lineEvents.length]).toEqual([
      [
        [7, 8],
        [7, 8],
      ],
      1,
    ]);
  });

  test('gives real ids to children that the reply leaves out', async () => {
    const { lines, stores } = newOrderWithLine();
    await saveAll(stores, () => ({ orders: { added: [{ id: 7 }] } }));
    expect([lines.get(-2).orderId, lines.isDirty()]).toEqual([7, false]);
  });

  test('fails as a whole, and repeats its key after a lost reply', async () => {
    const { stores } = newOrderWithLine();
    const keys = [];
    const request = (changes) => (
      keys.push(saveContext(changes).key),
      Promise.reject(httpError(504))
    );
    expect(codesOf(await rejection(saveAll(stores, request)))).toEqual([
      ['orders', 504],
      ['lines', 504],
    ]);
    await rejection(saveAll(stores, request));
    expect(keys).toEqual([keys[0], keys[0]]);
  });

  test('leaves out a child whose parent was withdrawn', async () => {
    const { orders, stores } = newOrderWithLine({ orders: [{ id: 1 }] });
    orders.remove(-1);
    orders.update(1, { note: 'N' });
    const sent = [];
    const error = await rejection(saveAll(stores, (changes) => void sent.push(changes)));
    expect([codesOf(error), sent[0].lines.added, orders.isDirty()]).toEqual([
      [['lines', 'UNSAVED_REFERENCE']],
      [],
      false,
    ]);
  });
});
