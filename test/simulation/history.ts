import { startBrowser } from './browser/globals';
import { microtasks } from './browser/microtasks';
import { Log } from './log';
import { PROFILES } from './profiles';
import { Random } from './random';

/** All that will happen in a history is fixed by its seed and profile. */
export const planHistory = (seed, profile) => PROFILES[profile].plan(new Random(seed));

/** `threw`: no call of the public API, and no task of a page, throws. */
export async function playHistory(profile, plan, isTracing) {
  const log = new Log(isTracing);
  try {
    await PROFILES[profile].play(plan, startBrowser(log), log);
  } catch (error) {
    log.fail('threw', error?.stack ?? error);
    // What the failed task left behind must not run in the next history.
    await microtasks();
  }
  return log;
}

/** Leaves out steps for as long as the same check still fails. */
export async function shrink(profile, plan, check) {
  let { steps } = plan;
  let lengthBefore;
  do {
    lengthBefore = steps.length;
    for (const size of [16, 8, 4, 2, 1]) {
      for (let start = steps.length - size; start >= 0; start -= size) {
        const fewer = steps.toSpliced(start, size);
        const log = await playHistory(profile, { ...plan, steps: fewer }, false);
        if (log.violation?.check === check) steps = fewer;
      }
    }
  } while (steps.length < lengthBefore);
  return { ...plan, steps };
}
