import { afterEach, describe, expect, test } from 'vitest';
import { createReference, saveAll } from 'samekey';
import { restSaver } from 'samekey/http';
import { ids, rejection, storeOf } from '../support/basics';
import { useServer } from './harness';

const { call } = useServer('django');

test('a row that names no real parent is refused, and stays pending', async () => {
  const lines = storeOf();
  lines.add({ id: -1, orderId: -5, product: 'Ink' });
  const { failures } = await rejection(lines.save(restSaver('/lines/')));
  expect(failures[0].error).toMatchObject({ status: 400, body: { orderId: [expect.any(String)] } });
  expect([lines.isDirty(-1), await call('GET', '/lines/')]).toEqual([true, []]);
});

test('the removal of a parent is refused while a child refers to it', async () => {
  const customer = await call('POST', '/customers/', { name: 'Corner shop' });
  const order = await call('POST', '/orders/', { customerId: customer.id });
  const customers = storeOf([customer]);
  customers.remove(customer.id);
  const { failures } = await rejection(customers.save(restSaver('/customers/')));
  expect(failures[0].error.status).toBe(409);

  await call('DELETE', `/orders/${order.id}/`);
  await customers.save(restSaver('/customers/'));
  expect(await call('GET', '/customers/')).toEqual([]);
});

describe('a new customer, order and three lines', () => {
  const PRODUCTS = ['Ink', 'Paper', 'Tape'];
  const savers = Object.fromEntries(
    ['customers', 'orders', 'lines'].map((name) => [
      name,
      restSaver(`/${name}/`, { serverIds: true, update: 'fields' }),
    ]),
  );

  function draft(note) {
    const [customers, orders, lines] = [storeOf(), storeOf(), storeOf()];
    createReference(lines, 'orderId', orders);
    createReference(orders, 'customerId', customers);
    customers.add({ id: -1, name: 'Print shop' });
    orders.add({ id: -2, customerId: -1, note });
    PRODUCTS.forEach((product, i) => lines.add({ id: -3 - i, orderId: -2, product }));
    // Children first, so that the order of the names cannot be what makes it work.
    return { lines, orders, customers };
  }

  async function served() {
    const [customers, orders, lines] = await Promise.all(
      Object.keys(savers).map((name) => call('GET', `/${name}/`)),
    );
    return { customers, orders, lines: lines.sort((a, b) => a.product.localeCompare(b.product)) };
  }

  async function expectSavedOnce(stores, note) {
    const rows = await served();
    const [customerId, orderId] = [stores.customers.get(-1).id, stores.orders.get(-2).id];
    expect(rows).toMatchObject({
      customers: [{ id: customerId, name: 'Print shop' }],
      orders: [{ id: orderId, customerId, note }],
      lines: PRODUCTS.map((product) => ({ orderId, product })),
    });
    for (const [name, store] of Object.entries(stores)) {
      expect([store.toArray(), store.isDirty()]).toEqual([rows[name], false]);
    }
  }

  afterEach(async () => {
    for (const [name, rows] of Object.entries(await served()).reverse()) {
      for (const { id } of rows) await call('DELETE', `/${name}/${id}/`);
    }
  });

  test('are saved by one call', async () => {
    const stores = draft('By Friday');
    await saveAll(stores, savers);
    await expectSavedOnce(stores, 'By Friday');
  });

  test('stay pending from a refused order down, and the next call finishes', async () => {
    const stores = draft('A note that is too long for the server');
    const { orders, lines } = stores;
    const { failures } = await rejection(saveAll(stores, savers));
    expect(failures.map(({ store, error }) => [store, error.code])).toEqual([
      ['orders', 'HTTP_FAILED'],
      ...PRODUCTS.map(() => ['lines', 'UNSAVED_REFERENCE']),
    ]);
    expect(orders.saveState(-2)).toMatchObject({
      status: 'failed',
      error: { status: 400, body: { note: [expect.stringContaining('20 characters')] } },
    });
    expect([ids(orders.pending().added), ids(lines.pending().added)]).toEqual([[-2], [-3, -4, -5]]);
    expect(await served()).toMatchObject({ customers: [{}], orders: [], lines: [] });

    orders.update(-2, { note: 'Short' });
    await saveAll(stores, savers);
    await expectSavedOnce(stores, 'Short');
  });
});
