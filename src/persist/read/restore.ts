// The first pull is the *restore*. It takes time, and the store may hear from the server meanwhile. What
// it hears is newer than what earlier runs have stored, though their times may be later: the clock may
// have been set back. It differs from a later pull in these places:
//
// | in                       | a restore                                                          |
// | ------------------------ | ------------------------------------------------------------------ |
// | `intake.ts`              | files the pages first, and ends no TTL of a row that is here       |
// | `row-sources.ts`         | lets this run's rows win over those of earlier runs                |
// | `entity-intake.ts`       | writes new rows the short way, and outlasts no open request        |
// | `lists/list-intake.ts`   | lets this run's results win, and checks lists for missed creates   |
// | `rows/upkeep.ts`         | has pages that overlap, or have old removals, written anew         |
// | `apply-pull.ts`          | prunes the journal                                                 |
// | `turns/without-locks.ts` | takes a save in flight for one from before a reload                |
//
// | these                  | wait until the first pull                                     |
// | ---------------------- | ------------------------------------------------------------- |
// | saves and queries      | has ended, well or not, or has taken too long                 |
// | `ready`                | has ended, well or not                                        |
// | `reader.isRestored`    | has succeeded. Until then, each pull is the restore           |
import { type Handle, type StorePort, type Tick, TICK_STEP } from '../../store/port';
import type { ServerRow } from '../server-row';

export interface Restore {
  readonly beganAt: Tick;
}

/** Whether a stored time is that of a tab which is open beside this one, and so compares with ours. */
export function isOfOpenTab(asOf: Tick, restore: Restore): boolean {
  const millisecond = Math.floor(asOf);
  return millisecond > restore.beganAt && millisecond <= Date.now();
}

/** If the store has heard of the entity in this run, its row with a time after those of earlier runs. */
export function afterEarlierRuns<T extends object>(
  port: StorePort<T>,
  handle: Handle,
  own: ServerRow<T>,
  stored: readonly ServerRow<T>[],
  restore: Restore,
): ServerRow<T> {
  const storedRow = stored.find(({ row }) => row)?.row;
  const isKnownGone = storedRow && !port.withNewer(handle, storedRow, restore.beganAt);
  if (!own.row && !isKnownGone) return own;

  const ofEarlierRuns = stored
    .map(({ facts }) => facts.asOf)
    .filter((asOf) => !isOfOpenTab(asOf, restore));
  const asOf = Math.max(restore.beganAt, ...ofEarlierRuns) + TICK_STEP;
  return asOf > own.facts.asOf ? { ...own, facts: { ...own.facts, asOf } } : own;
}
