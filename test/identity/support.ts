import { expect } from 'vitest';

export function expectSame(strategy, a, b) {
  expect([strategy.equals(a, b), strategy.equals(b, a)]).toEqual([true, true]);
  expect(strategy.hash(a)).toBe(strategy.hash(b));
}

export function expectDifferent(strategy, a, b) {
  expect([strategy.equals(a, b), strategy.equals(b, a)]).toEqual([false, false]);
}

/** The strategy, with the number of its comparisons in `calls`. */
export function countingEquals(strategy) {
  const counting = {
    calls: 0,
    hash: strategy.hash,
    equals(a, b) {
      counting.calls++;
      return strategy.equals(a, b);
    },
  };
  return counting;
}
