// A reference must hold when the parent's save and the child's are in different pages.
import { expect, test } from 'vitest';
import { memoryStorage, persist } from 'samekey/persist';
import { rejection } from '../support/basics';
import { shop } from './support';

/** Runs one page on these storages, and closes it once all is written. */
async function visit(storages, use) {
  const app = shop();
  const stored = ['orders', 'lines'].map((name) => persist(app[name], { storage: storages[name] }));
  await Promise.all(stored.map(({ ready }) => ready));
  await use(app);
  await Promise.all(stored.map((each) => each.flush()));
  for (const store of [app.orders, app.lines]) store.dispose();
}

const newStorages = () => ({ orders: memoryStorage(), lines: memoryStorage() });

function addOrderWithLine({ orders, lines }) {
  orders.add({ id: -1 });
  lines.add({ id: -2, orderId: -1 });
}

test("a child follows its parent's swap that was stored without it", async () => {
  const storages = newStorages();
  await visit(storages, addOrderWithLine);
  await visit({ ...storages, lines: memoryStorage() }, ({ orders, savers }) =>
    orders.save(savers.orders),
  );
  await visit(storages, async ({ lines, savers, log }) => {
    await lines.save(savers.lines);
    expect(log).toEqual(['create line of 100']);
  });
});

test('a child whose new parent was not stored is held back after a reload', async () => {
  const storages = newStorages();
  await visit(storages, addOrderWithLine);
  await visit({ ...storages, orders: memoryStorage() }, async ({ lines, savers, log }) => {
    const { failures } = await rejection(lines.save(savers.lines));
    expect([failures[0].error.code, log, lines.isDirty(-2)]).toEqual([
      'UNSAVED_REFERENCE',
      [],
      true,
    ]);
  });
});
