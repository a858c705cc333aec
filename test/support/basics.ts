import { expect, onTestFinished, vi } from 'vitest';
import { byFields, createStore, SamekeyError } from 'samekey';

/** Every property test runs from this seed, so that a failure can be repeated. */
export const seeded = (numRuns = 200) => ({ seed: 20261220, numRuns });

export function storeOf(rows = [], options = {}) {
  const store = createStore({ identity: byFields('id'), ...options });
  store.receive(rows);
  return store;
}

export const rowsOf = (count, fields = (_id) => ({})) =>
  Array.from({ length: count }, (_, id) => ({ id, ...fields(id) }));

export const ids = (rows) => [...rows].map((row) => row.id);

export const NO_CHANGES = { added: [], modified: [], removed: [] };

/** Subscribes, and returns the array that the values go into. It also has `stop`, `error` and `done`. */
export function record(observable) {
  const values = [];
  const note = (name, value) => Object.defineProperty(values, name, { value });
  const subscription = observable.subscribe({
    next: (value) => values.push(value),
    error: (error) => note('error', error),
    complete: () => note('done', true),
  });
  return note('stop', () => subscription.unsubscribe());
}

/** A function whose calls stay open until the test answers them: `calls[0].resolve(rows)`. */
export function manual() {
  const calls = [];
  const fn = (...args) => new Promise((resolve, reject) => calls.push({ args, resolve, reject }));
  return Object.assign(fn, { calls });
}

// Taken now, before a test can fake it.
const nextTask = setImmediate;

/** Lets every promise that can settle do so, under real or fake timers. */
export const settle = () => new Promise((resolve) => nextTask(resolve));

/** Waits until the condition holds, without moving fake timers. The test's timeout ends it. */
export async function until(condition) {
  while (!condition()) await settle();
}

/** Asserts that the action throws a SamekeyError with this code, and returns it. */
export function refusal(code, action) {
  let thrown;
  try {
    action();
  } catch (error) {
    thrown = error;
  }
  expect(thrown).toBeInstanceOf(SamekeyError);
  expect(thrown.code).toBe(code);
  return thrown;
}

export const rejection = (promise) =>
  promise.then(
    () => expect.unreachable('The promise should have rejected'),
    (error) => error,
  );

/** Applies a change set to a Map by id, checking that each step fits what is there. */
export function replay(mirror, { added, modified, removed }) {
  for (const row of added) {
    expect(mirror.has(row.id)).toBe(false);
    mirror.set(row.id, row);
  }
  for (const { before, after } of modified) {
    expect(mirror.get(before.id)).toEqual(before);
    expect(after).not.toEqual(before);
    if (after.id !== before.id) mirror.delete(before.id);
    mirror.set(after.id, after);
  }
  for (const row of removed) {
    expect(mirror.get(row.id)).toEqual(row);
    mirror.delete(row.id);
  }
  return mirror;
}

export const byId = (rows) => new Map([...rows].map((row) => [row.id, row]));

/** Bytes in use after garbage collection, typed arrays included. */
export async function usedMemory() {
  for (let i = 0; i < 3; i++) {
    await settle();
    globalThis.gc();
  }
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  return heapUsed + arrayBuffers;
}

export const MEGABYTE = 2 ** 20;

/** Stops `Date` alone, as servers and storages need their timers. Returns the function that moves it on. */
export function stopClock(now = Date.now()) {
  vi.useFakeTimers({ toFake: ['Date'], now });
  onTestFinished(() => vi.useRealTimers());
  return (milliseconds) => vi.setSystemTime(Date.now() + milliseconds);
}
