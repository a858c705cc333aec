// The time of each growth job at two sizes.
import * as samekey from '../../dist/index.js';
import { growthJobs } from '../support/growth-jobs.js';
import { collectGarbage, time } from './timing.js';

async function timeOf(start, size) {
  const { work, check } = await start(size);
  await collectGarbage();
  const elapsed = await time(work);
  check();
  return elapsed;
}

export function prepare() {
  const jobs = growthJobs(samekey).map(({ name, start }) => [
    name,
    async () => ({ small: await timeOf(start, 1000), large: await timeOf(start, 10_000) }),
  ]);
  return Object.fromEntries(jobs);
}
