// Work is measured by V8's own count of calls and loop turns in the library, so no test depends on time.
import { Session } from 'node:inspector/promises';
import { afterAll, beforeAll, expect, test } from 'vitest';
import * as samekey from 'samekey';
import { growthJobs } from '../support/growth-jobs';

const session = new Session();

beforeAll(async () => {
  session.connect();
  await session.post('Profiler.enable');
  await session.post('Profiler.startPreciseCoverage', { callCount: true, detailed: true });
});
afterAll(() => session.disconnect());

/** Taking the counts resets them. */
async function takeCount() {
  const { result } = await session.post('Profiler.takePreciseCoverage');
  return result
    .filter(({ url }) => url.includes('/src/') && !url.includes('/node_modules/'))
    .flatMap(({ functions }) => functions.flatMap(({ ranges }) => ranges))
    .reduce((sum, { count }) => sum + count, 0);
}

async function callsOf(start, size) {
  const { work, check } = await start(size);
  await takeCount();
  await work();
  const calls = await takeCount();
  check();
  return calls;
}

// Trees add a level as they grow, so a little more than ten is linear too. Quadratic is a hundred.
test.each(growthJobs(samekey))(
  '$name: ten times the work, about ten times the calls',
  async ({ start }) => {
    const growth = (await callsOf(start, 2000)) / (await callsOf(start, 200));
    expect(growth).toBeGreaterThan(1);
    expect(growth).toBeLessThan(16);
  },
);
