import { expect, test } from 'vitest';
import { restSaver } from 'samekey/http';
import { rejection, storeOf } from '../support/basics';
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
