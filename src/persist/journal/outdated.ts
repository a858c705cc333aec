// To take in entries writes nothing, or tabs would answer each other for ever. These are the exceptions,
// in which this tab knows more than the entries that it has just followed, and writes a new one. A tab
// that waits for a reply makes none, as the reply will bring a new entry anyway.
import type { Handle, StorePort } from '../../store/port';
import { compareFreshness, type ServerRow } from '../server-row';
import { isSettled } from './entry';
import type { Ledger } from './ledger';

/** Whether each of the entity's entries has an older and different row than this. */
export function entriesLackRow<T extends object>(
  port: StorePort<T>,
  ledger: Ledger<T>,
  handle: Handle,
  newest: ServerRow<T>,
): boolean {
  if (port.isAwaitingReply(handle)) return false;
  const { rules } = port;
  return [...ledger.entriesOf(handle).values()].every(
    ({ server }) =>
      compareFreshness(rules, newest, server) > 0 && !rules.same(newest.row, server.row),
  );
}

/** Whether the entries no longer say what they should, for any other reason than their row. */
export function entriesNeedRewrite<T extends object>(
  port: StorePort<T>,
  ledger: Ledger<T>,
  handle: Handle,
): boolean {
  if (port.isAwaitingReply(handle)) return false;
  const entries = [...ledger.entriesOf(handle).values()];
  // Format 1 is no reason: a tab of the first release can go on with its edit until it changes here.
  if (entries.some(({ server }) => server.isOfOlderApp)) return true;
  // Only their merge tells of the edit. Each would be pruned in a tab that does not know the other.
  if (port.edit(handle) && entries.every(isSettled)) return true;

  // The entry of a save in flight is left alone, as its tab would only write it again.
  if (entries.some(({ save }) => save?.status === 'saving')) return false;
  // With no locks an old key may have become two rows, and only this tab knows which one it chose.
  const [key] = port.keysOf(handle);
  return entries.some((entry) => !port.keying.strategy.equals(entry.key, key));
}
