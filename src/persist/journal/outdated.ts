// To take in entries writes nothing, or tabs would answer each other for ever. These are the exceptions,
// in which this tab knows more than the entries that it has just followed, and writes a new one.
import type { Handle, StorePort } from '../../store/port';
import { lead, type ServerRow } from '../server-row';
import type { Entry } from './entry';

/** `ownRow` is the entity's newest row, unless the pages have told this tab of it. */
export function areOutdated<T extends object>(
  port: StorePort<T>,
  handle: Handle,
  entries: readonly Entry<T>[],
  ownRow: ServerRow<T> | undefined,
): boolean {
  const { rules, keying } = port;
  // The reply will bring a new entry.
  if (port.isAwaitingReply(handle)) return false;

  const isBehind = ({ server }: Entry<T>): boolean =>
    !!ownRow && lead(rules, ownRow, server) > 0 && !rules.same(ownRow.row, server.row);
  if (entries.every(isBehind)) return true;
  // Format 1 is no reason: a tab of the first release can go on with its edit until it changes here.
  if (entries.some(({ server }) => server.isOfOlderApp)) return true;

  // The entry of a save in flight is left alone, as its tab would only write it again.
  if (entries.some(({ save }) => save?.status === 'saving')) return false;
  // With no locks an old key may have become two rows, and only this tab knows which one it chose.
  const [key] = port.keysOf(handle);
  return entries.some((entry) => !keying.strategy.equals(entry.key, key));
}
