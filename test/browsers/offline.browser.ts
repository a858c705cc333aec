import { json } from 'node:stream/consumers';
import { expect, test } from 'vitest';
import { sendJson } from '../support/server';
import { describeInEngine, engine } from './driver';

/** Creates orders and lines, and refuses a line whose order it lacks. It knows no idempotency keys. */
function shopServer() {
  const rows = { orders: [], lines: [] };
  const requests = [];
  let nextId = 101;
  async function handle(request, response) {
    requests.push(`${request.method} ${request.url}`);
    const row = { ...(await json(request)), id: nextId++ };
    const name = request.url.slice(1);
    const isOrphan = name === 'lines' && !rows.orders.some(({ id }) => id === row.orderId);
    if (request.method !== 'POST' || isOrphan) return sendJson(response, {}, {}, 400);
    rows[name].push(row);
    sendJson(response, row, {}, 201);
  }
  return { rows, requests, handle };
}

/** In a page: the whole app. It never calls `save`. */
async function boot() {
  const { autoSave, byFields, createReference, createStore, indexedDbStorage, persist } = samekey;
  const orders = createStore({ identity: byFields('id') });
  const lines = createStore({ identity: byFields('id') });
  createReference(lines, 'orderId', orders);
  const stored = [
    persist(orders, { storage: indexedDbStorage('orders') }),
    persist(lines, { storage: indexedDbStorage('lines') }),
  ];
  const saverOf = (url) => samekey.restSaver(url, { serverIds: true });
  const savers = { orders: saverOf('/orders'), lines: saverOf('/lines') };
  autoSave({ orders, lines }, savers, { delay: 10 });
  Object.assign(globalThis, { orders, lines, stored });
  await Promise.all(stored.map(({ ready }) => ready));
}

const byProduct = (a, b) => a.product.localeCompare(b.product);

async function stateOf(tab) {
  const state = await tab.run(() => ({
    orders: orders.toArray(),
    lines: lines.toArray(),
    isDirty: orders.isDirty() || lines.isDirty(),
    statuses: [orders.saveState().status, lines.saveState().status],
  }));
  return { ...state, lines: state.lines.sort(byProduct) };
}

describeInEngine('offline edits', (openSite) => {
  test.runIf(engine === 'chromium')(
    'go out once, after a reload and with a second tab, with no call of save',
    async () => {
      const server = shopServer();
      const site = await openSite(server.handle);
      const tab = await site.openTab();
      await tab.run(boot);
      await tab.setOffline(true);
      await tab.run(async () => {
        orders.add({ id: -1, note: 'Draft' });
        lines.add({ id: -2, orderId: -1, product: 'Ink', quantity: 1 });
        lines.add({ id: -3, orderId: -1, product: 'Paper', quantity: 1 });
        orders.update(-1, { note: 'By Friday' });
        lines.update(-3, { quantity: 5 });
        await Promise.all(stored.map(({ flush }) => flush()));
      });

      await tab.reload();
      const other = await site.openTab();
      await other.setOffline(true);
      for (const each of [tab, other]) {
        expect(await each.run(() => navigator.onLine)).toBe(false);
        await each.run(boot);
        expect(await stateOf(each)).toMatchObject({
          lines: [{ id: -2 }, { id: -3 }],
          isDirty: true,
        });
      }
      expect(server.requests).toEqual([]);

      await Promise.all([tab, other].map((each) => each.setOffline(false)));
      await expect.poll(() => server.rows.lines.length).toBeGreaterThanOrEqual(2);
      const saved = { orders: server.rows.orders, lines: server.rows.lines.toSorted(byProduct) };
      for (const each of [tab, other]) {
        await expect
          .poll(() => stateOf(each))
          .toEqual({ ...saved, isDirty: false, statuses: ['idle', 'idle'] });
      }
      expect(saved).toMatchObject({
        orders: [{ id: 101, note: 'By Friday' }],
        lines: [
          { orderId: 101, product: 'Ink', quantity: 1 },
          { orderId: 101, product: 'Paper', quantity: 5 },
        ],
      });
      expect(server.requests).toEqual(['POST /orders', 'POST /lines', 'POST /lines']);
    },
  );
});
