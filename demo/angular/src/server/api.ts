// A REST API in memory, with paging, a version lock and validation.
import express, { Router } from 'express';
import { type Line, type Order, PAGE_SIZE, type Refusal } from '../model';
import { customers, lines, orders } from './data';

type Row = { id: number; rev?: number };
type Check<T> = (row: T) => Refusal['errors'];

const isFilled = (text: unknown) => typeof text === 'string' && text.trim() !== '';
const has = (rows: Row[], id: unknown) => rows.some((row) => row.id === id);

const checkOrder: Check<Order> = ({ title, customerId }) => ({
  ...(!isFilled(title) && { title: 'Give the order a title.' }),
  ...(!has(customers, customerId) && { customerId: 'Choose a customer.' }),
});

const checkLine: Check<Line> = ({ orderId, product, quantity, price }) => ({
  ...(!has(orders, orderId) && { orderId: 'There is no such order.' }),
  ...(!isFilled(product) && { product: 'Name the product.' }),
  ...(!(Number.isInteger(quantity) && quantity > 0) && { quantity: 'Order 1 or more.' }),
  ...(!(Number.isFinite(price) && price >= 0) && { price: 'Give a price.' }),
});

function resource<T extends Row>(rows: T[], check: Check<T>): Router {
  let lastId = Math.max(...rows.map(({ id }) => id));
  const refusalOf = (row: T): Refusal | undefined => {
    const errors = check(row);
    return Object.keys(errors).length ? { errors } : undefined;
  };
  const find = (id: string) => rows.find((row) => String(row.id) === id);

  return Router()
    .post('/', (request, response) => {
      const refusal = refusalOf({ ...request.body });
      if (refusal) return response.status(422).json(refusal);
      lastId++;
      rows.push({ ...request.body, id: lastId, rev: 1 });
      return response.status(201).json(rows.at(-1));
    })
    .get('/:id', (request, response) => {
      const row = find(request.params.id);
      return row ? response.json(row) : response.sendStatus(404);
    })
    .patch('/:id', (request, response) => {
      const row = find(request.params.id);
      if (!row) return response.sendStatus(404);
      const changed: T = { ...row, ...request.body, id: row.id };
      if (changed.rev !== row.rev) return response.sendStatus(409);
      const refusal = refusalOf(changed);
      if (refusal) return response.status(422).json(refusal);
      return response.json(Object.assign(row, changed, { rev: (row.rev ?? 0) + 1 }));
    })
    .delete('/:id', (request, response) => {
      const row = find(request.params.id);
      if (row) rows.splice(rows.indexOf(row), 1);
      return response.sendStatus(204);
    });
}

export function createApi(): Router {
  return Router()
    .use(express.json(), (request, response, next) => {
      // This stands for a log-in. The app's interceptor sends it.
      if (request.get('x-client') === 'shop') next();
      else response.sendStatus(401);
    })
    .get('/customers', (_request, response) => response.json(customers))
    .get('/orders', ({ query }, response) => {
      const search = String(query['search'] ?? '').toLowerCase();
      const found = orders.filter(({ title }) => title.toLowerCase().includes(search));
      const start = (Number(query['page'] ?? 1) - 1) * PAGE_SIZE;
      response.json({ rows: found.slice(start, start + PAGE_SIZE), total: found.length });
    })
    .get('/lines', ({ query }, response) =>
      response.json(lines.filter(({ orderId }) => String(orderId) === query['orderId'])),
    )
    .use('/orders', resource(orders, checkOrder))
    .use('/lines', resource(lines, checkLine));
}
