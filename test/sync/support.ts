import { createReference } from 'samekey';
import { storeOf } from '../support/basics';

export const httpError = (status, more = {}) =>
  Object.assign(new Error(`HTTP ${status}`), { status }, more);

/** Orders and their lines, and a server that gives ids from 100 and logs each request. */
export function shop({ orders: savedOrders = [], lines: savedLines = [], lineOptions = {} } = {}) {
  const orders = storeOf(savedOrders);
  const lines = storeOf(savedLines, lineOptions);
  const reference = createReference(lines, 'orderId', orders);
  const log = [];
  const failures = new Map();
  let lastId = 99;
  const send = (name, operation) => async (row) => {
    log.push(`${operation} ${name}${'orderId' in row ? ` of ${row.orderId}` : ''}`);
    if (failures.has(name)) throw failures.get(name);
    return operation === 'create' && 'id' in row ? { ...row, id: ++lastId } : row;
  };
  const saverOf = (name) => ({
    create: send(name, 'create'),
    update: send(name, 'update'),
    remove: send(name, 'remove'),
  });
  const savers = { orders: saverOf('order'), lines: saverOf('line') };
  return { orders, lines, stores: { lines, orders }, savers, reference, log, failures };
}

export function newOrderWithLine(options = {}) {
  const made = shop(options);
  made.orders.add({ id: -1 });
  made.lines.add({ id: -2, orderId: -1 });
  return made;
}
