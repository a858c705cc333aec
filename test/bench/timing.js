export function check(isRight, what) {
  if (!isRight) throw new Error(`Wrong result: ${what}`);
}

export async function collectGarbage() {
  await new Promise((resolve) => setTimeout(resolve));
  globalThis.gc();
  // The collector's own threads go on sweeping for a moment.
  await new Promise((resolve) => setTimeout(resolve, 30));
}

export async function time(action) {
  const start = performance.now();
  const result = action();
  if (result instanceof Promise) await result;
  return performance.now() - start;
}

export const middleOf = (numbers) => numbers.toSorted((a, b) => a - b)[numbers.length >> 1];

/** For work too short to time once: the mean of as many steps as fit in 100 ms, 2,000 at most. */
export async function meanOf(timeStep) {
  let total = 0;
  let count = 0;
  for (; total < 100 && count < 2000; count++) total += await timeStep();
  return total / count;
}

export async function usedMemory() {
  await collectGarbage();
  await collectGarbage();
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  return heapUsed + arrayBuffers;
}
