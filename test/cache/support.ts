import { vi } from 'vitest';
import { createCache } from 'samekey';
import { settle, storeOf, until } from '../support/basics';

export const MINUTE = 60_000;
export const DAY = 24 * 60 * MINUTE;

export const list = (...ids) => ids.map((id) => ({ id }));

export function cacheOf(options = {}, storeOptions = {}) {
  const store = storeOf([], storeOptions);
  return { store, cache: createCache(store, { ttl: MINUTE, retry: 0, ...options }) };
}

/** Answers one call of a `manual` function. */
export async function answer(fn, call, reply) {
  await until(() => fn.calls[call]);
  fn.calls[call].resolve(reply);
  await settle();
}

/** Moves the fake clock on. */
export async function pass(milliseconds) {
  await settle();
  await vi.advanceTimersByTimeAsync(milliseconds);
  await settle();
}
