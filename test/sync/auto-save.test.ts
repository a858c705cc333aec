// @vitest-environment jsdom
import { afterEach, beforeEach, expect, onTestFinished, test, vi } from 'vitest';
import { autoSave } from 'samekey';
import { refusal } from '../support/basics';
import { httpError, newOrderWithLine, shop } from './support';

beforeEach(() => vi.useFakeTimers());
afterEach(() => {
  vi.useRealTimers();
  vi.restoreAllMocks();
});
const pass = (milliseconds) => vi.advanceTimersByTimeAsync(milliseconds);
const HOUR = 3_600_000;

function start(...args) {
  const subscription = autoSave(...args);
  onTestFinished(() => subscription.unsubscribe());
  return subscription;
}

function saving(traits = {}) {
  const made = shop({ orders: [{ id: 1, n: 0 }] });
  const subscription = start(made.orders, { ...made.savers.orders, ...traits });
  const edit = () => made.orders.update(1, (row) => ({ ...row, n: row.n + 1 }));
  return { ...made, subscription, edit };
}

test('saves after a quiet delay', async () => {
  const { edit, log } = saving();
  edit();
  await pass(400);
  edit();
  await pass(499);
  expect(log).toEqual([]);
  await pass(1);
  expect(log).toEqual(['update order']);
});

test('saves after ten delays of constant editing', async () => {
  const { edit, log } = saving();
  for (let i = 0; i < 13; i++) {
    expect(log).toEqual([]);
    edit();
    await pass(400);
  }
  expect(log).toHaveLength(1);
});

test('saves at once when the page is hidden', () => {
  const { edit, log } = saving();
  edit();
  vi.spyOn(document, 'visibilityState', 'get').mockReturnValue('hidden');
  document.dispatchEvent(new Event('visibilitychange'));
  expect(log).toHaveLength(1);
});

test('waits while offline, and saves on reconnecting', async () => {
  const { edit, log } = saving();
  const isOnline = vi.spyOn(navigator, 'onLine', 'get').mockReturnValue(false);
  edit();
  await pass(HOUR);
  expect(log).toEqual([]);
  isOnline.mockReturnValue(true);
  dispatchEvent(new Event('online'));
  expect(log).toHaveLength(1);
});

test('tries again, less and less often, until the server is back', async () => {
  const { orders, edit, log, failures } = saving();
  failures.set('order', httpError(503));
  edit();
  await pass(120_000);
  expect(log.length).toBeGreaterThan(6);
  expect(log.length).toBeLessThan(16);
  expect(orders.saveState(1).status).toBe('failed');
  failures.clear();
  await pass(30_000);
  expect([orders.isDirty(), orders.saveState().status]).toEqual([false, 'idle']);
});

test('keeps to Retry-After, also for a new edit', async () => {
  const { edit, log, failures } = saving();
  failures.set('order', httpError(429, { retryAfter: 120_000 }));
  edit();
  await pass(500);
  failures.clear();
  edit();
  await pass(119_000);
  expect(log).toHaveLength(1);
  await pass(2000);
  expect(log).toHaveLength(2);
});

test('leaves a refusal alone until the next edit, and a conflict until it is resolved', async () => {
  const { orders, edit, log, failures } = saving();
  failures.set('order', httpError(422));
  edit();
  await pass(HOUR);
  failures.clear();
  edit();
  orders.receive([{ id: 1, n: 9 }]);
  await pass(HOUR);
  expect(log).toHaveLength(1);
  orders.resolve(1, 'local');
  await pass(500);
  expect([log.length, orders.isDirty()]).toEqual([2, false]);
});

test.each([
  [false, 'unsure'],
  [true, 'idle'],
])('repeats an unsure create only if idempotent is true: %s', async (idempotent, status) => {
  const { orders, failures } = saving({ idempotent });
  failures.set('order', new TypeError('lost'));
  orders.add({ id: -1 });
  await pass(500);
  failures.clear();
  orders.update(-1, { n: 1 });
  await pass(HOUR);
  expect([orders.saveState(-1).status, orders.isDirty()]).toEqual([status, !idempotent]);
});

test.each(['together', 'apart'])('sends a child once its parent gets through: %s', async (how) => {
  const { stores, savers, log, failures } = newOrderWithLine();
  failures.set('order', httpError(503));
  if (how === 'together') start(stores, savers);
  else for (const name of ['lines', 'orders']) start(stores[name], savers[name]);
  await pass(600);
  failures.clear();
  await pass(HOUR);
  expect(log).toEqual(['create order', 'create order', 'create line of 100']);
});

test('stops when it is unsubscribed, and refuses a wrong delay', async () => {
  const { orders, savers, edit, log, subscription } = saving();
  edit();
  subscription.unsubscribe();
  await pass(HOUR);
  expect(log).toEqual([]);
  refusal('INVALID_ARGUMENT', () => autoSave(orders, savers.orders, { delay: -1 }));
});
