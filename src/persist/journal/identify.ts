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
  isFormat1: boolean,
): Identification {
  const handle = findUnderOtherKey(port, ledger, entry, isFormat1);
  if (handle === undefined) return { kind: 'at-key' };

  const [presentKey, ...formerKeys] = port.keysOf(handle);
  const isAmong = (keys: readonly unknown[], key: unknown): boolean =>
    keys.some((each) => port.keying.strategy.equals(each, key));
  // Format 1 has no former keys. There, the one that has a server's row is ahead.
  const isAhead = isFormat1
    ? entry.edit.original && !port.original(handle)
    : isAmong(entry.formerKeys, presentKey);
  if (isAhead) return { kind: 'ahead', handle };

  const isCreated = entry.formerKeys.length > 0 || entry.trail.savedWhole !== undefined;
  const isSecondRow = isCreated && !isAmong(formerKeys, entry.key);
  return isSecondRow ? { kind: 'at-key' } : { kind: 'behind', handle };
}

/** The entity that the entry is linked to, if this tab has it under another key. */
function findUnderOtherKey<T extends object>(
  port: StorePort<T>,
  ledger: Ledger<T>,
  entry: Entry<T>,
  isFormat1: boolean,
): Handle | undefined {
  const handle =
    ledger.handleOfOrigin(entry.trail.origin) ??
    findByFormerKeys(port, ledger, entry) ??
    findMovedFromKey(port, ledger, entry, isFormat1);
  return handle === findExactly(port, entry.key) ? undefined : handle;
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
  isFormat1: boolean,
): Handle | undefined {
  const handle = port.findPastKey(entry.key);
  if (handle === NO_HANDLE || entry.trail.isNamesake) return undefined;
  // An entity that has the key now comes before one that had it. A stored removal is no entity.
  const atKey = findExactly(port, entry.key);
  if (ledger.has(atKey) || port.current(atKey) || port.original(atKey)) return undefined;

  const { row, facts } = entry.server;
  // A tab of the first release forgets the origin of a create that has been taken over from it.
  if (isFormat1 && !row) return handle;
  const createdAt = [...ledger.entriesOf(handle).values()].map(recreatedAt).find(Boolean);
  if (createdAt === undefined) return undefined;
  const isOfNamesake = row !== undefined && facts.asOf > createdAt;
  return isOfNamesake ? undefined : handle;
}

/** When the entity was created again, if it has had a real id before. */
function recreatedAt({ server, trail }: Entry<unknown>): Tick | undefined {
  return server.facts.hadServerId ? trail.savedWhole?.at : undefined;
}
