// A restore takes time, and the store may hear from the server meanwhile. What it hears is newer than
// what earlier runs have stored, though their times may be later: the clock may have been set back.
import { type Handle, type StorePort, type Tick, TICK_STEP } from '../../store/port';
import type { ServerRow } from '../server-row';

/** Whether a stored time is that of a tab which is open beside this one, and so compares with ours. */
export function isOfOpenTab(asOf: Tick, restoringSince: Tick): boolean {
  const millisecond = Math.floor(asOf);
  return millisecond > restoringSince && millisecond <= Date.now();
}

/** If the store has heard of the entity in this run, its row with a time after those of earlier runs. */
export function afterEarlierRuns<T extends object>(
  port: StorePort<T>,
  handle: Handle,
  own: ServerRow<T>,
  stored: readonly ServerRow<T>[],
  restoringSince: Tick,
): ServerRow<T> {
  const storedRow = stored.find(({ row }) => row)?.row;
  const isKnownGone = storedRow && !port.withNewer(handle, storedRow, restoringSince);
  if (!own.row && !isKnownGone) return own;

  const ofEarlierRuns = stored
    .map(({ facts }) => facts.asOf)
    .filter((asOf) => !isOfOpenTab(asOf, restoringSince));
  const asOf = Math.max(restoringSince, ...ofEarlierRuns) + TICK_STEP;
  return asOf > own.facts.asOf ? { ...own, facts: { ...own.facts, asOf } } : own;
}
