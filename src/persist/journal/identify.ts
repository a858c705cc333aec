// Which entity an entry is about, when a create has changed the entity's key in one tab and not yet in all.
//
// Say that the user adds -1, the server makes it 7, the user removes it and undoes that, and the server
// makes it 9. Entries of all three keys may be about, and they are of one entity.
//
// | the entry says | this tab has   | what links them                              | so the entry is |
// | -------------- | -------------- | -------------------------------------------- | --------------- |
// | 7, once -1     | -1             | the origin, which was made with -1           | `ahead`         |
// | -1             | 7, once -1     | the origin                                   | `behind`        |
// | 9, once 7      | 7, from a list | the entry's former key: `findByFormerKeys`   | `ahead`         |
// | 7, from a list | 9, once 7      | the entity's former key: `findMovedFromKey`  | `behind`        |
// | 8, once -1     | 7, once -1     | the origin, but two tabs have created it     | `at-key`        |
// | 7, a namesake  | 9, once 7      | nothing: the server has used the id again    | `at-key`        |
import { type Handle, NO_HANDLE, type StorePort, type Tick } from '../../store/port';
import { findExactly } from '../server-row';
import type { Entry } from './entry';
import type { Ledger } from './ledger';

export type Identification =
  /** The entity at the entry's key, which may be new here. */
  | { readonly kind: 'at-key' }
  /** The entry still has an old key of this entity. */
  | { readonly kind: 'behind'; readonly handle: Handle }
  /** This entity still has an old key here, and has to take the entry's. */
  | { readonly kind: 'ahead'; readonly handle: Handle };

export function identify<T extends object>(
  port: StorePort<T>,
  ledger: Ledger<T>,
  entry: Entry<T>,
): Identification {
  const handle =
    ledger.handleOfOrigin(entry.trail.origin) ??
    findByFormerKeys(port, ledger, entry) ??
    findMovedFromKey(port, ledger, entry);
  if (handle === undefined || handle === findExactly(port, entry.key)) return { kind: 'at-key' };
  const isAhead = isAmong(port, entry.formerKeys, port.keysOf(handle)[0]);
  return isAhead ? { kind: 'ahead', handle } : behindOrSecondRow(port, handle, entry);
}

/** Format 1 has no former keys. There, the one that has a server's row is ahead. */
export function identifyFormat1<T extends object>(
  port: StorePort<T>,
  ledger: Ledger<T>,
  entry: Entry<T>,
): Identification {
  const hasRow = entry.server.row !== undefined;
  // A tab of the first release forgets the origin of a create that has been taken over from it.
  const findByKey = hasRow ? findMovedFromKey : findFormerOwner;
  const handle = ledger.handleOfOrigin(entry.trail.origin) ?? findByKey(port, ledger, entry);
  if (handle === undefined || handle === findExactly(port, entry.key)) return { kind: 'at-key' };
  const isAhead = hasRow && !port.original(handle);
  return isAhead ? { kind: 'ahead', handle } : behindOrSecondRow(port, handle, entry);
}

/** An entry that was created under a key which this entity has never had is of a second row. */
function behindOrSecondRow<T extends object>(
  port: StorePort<T>,
  handle: Handle,
  entry: Entry<T>,
): Identification {
  const isCreated = entry.formerKeys.length > 0 || entry.trail.savedWhole !== undefined;
  const isSecondRow = isCreated && !isAmong(port, port.keysOf(handle).slice(1), entry.key);
  return isSecondRow ? { kind: 'at-key' } : { kind: 'behind', handle };
}

/** The entity that this tab still has under a real id, which it had before it was created again. */
function findByFormerKeys<T extends object>(
  port: StorePort<T>,
  ledger: Ledger<T>,
  entry: Entry<T>,
): Handle | undefined {
  const createdAt = recreatedAt(entry);
  if (createdAt === undefined) return undefined;
  const isNamesake = (handle: Handle): boolean =>
    [...ledger.entriesOf(handle).values()].some(({ trail }) => trail.isNamesake) ||
    (!!port.original(handle) && port.facts(handle).asOf > createdAt);
  // With no account, nobody has acted on the old row here, and it just goes.
  return entry.formerKeys
    .map((key) => findExactly(port, key))
    .find((handle) => ledger.has(handle) && !isNamesake(handle));
}

/** The entity that has been created again, and had the entry's key before. */
function findMovedFromKey<T extends object>(
  port: StorePort<T>,
  ledger: Ledger<T>,
  entry: Entry<T>,
): Handle | undefined {
  const handle = findFormerOwner(port, ledger, entry);
  if (handle === undefined) return undefined;
  const createdAt = [...ledger.entriesOf(handle).values()].map(recreatedAt).find(Boolean);
  if (createdAt === undefined) return undefined;
  const { row, facts } = entry.server;
  const isOfNamesake = row !== undefined && facts.asOf > createdAt;
  return isOfNamesake ? undefined : handle;
}

/** The entity that once had the entry's key, unless one has it now. A stored removal is no entity. */
function findFormerOwner<T extends object>(
  port: StorePort<T>,
  ledger: Ledger<T>,
  { key, trail }: Entry<T>,
): Handle | undefined {
  const handle = port.findPastKey(key);
  const atKey = findExactly(port, key);
  const isKeyInUse = ledger.has(atKey) || port.current(atKey) || port.original(atKey);
  return handle === NO_HANDLE || trail.isNamesake || isKeyInUse ? undefined : handle;
}

function isAmong<T extends object>(
  { keying }: StorePort<T>,
  keys: readonly unknown[],
  key: unknown,
): boolean {
  return keys.some((each) => keying.strategy.equals(each, key));
}

/** When the entity was created again, if it has had a real id before. */
function recreatedAt({ server, trail }: Entry<unknown>): Tick | undefined {
  return server.facts.hadServerId ? trail.savedWhole?.at : undefined;
}
