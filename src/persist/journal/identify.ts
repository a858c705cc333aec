// Which entity an entry is about, when a create has changed the entity's key in one tab and not yet in all.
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
  const atKey = findExactly(port, entry.key);
  // A stored removal gives a key a handle, with no entity behind it.
  const isKeyInUse = !!(ledger.get(atKey) ?? port.current(atKey) ?? port.original(atKey));
  const mayHaveMoved = !isKeyInUse && !entry.trail.isNamesake;
  const handle =
    ledger.handleOfOrigin(entry.trail.origin) ??
    findPredecessor(port, ledger, entry) ??
    (mayHaveMoved ? findSuccessor(port, ledger, entry, isFormat1) : undefined);
  if (handle === undefined || handle === atKey) return { kind: 'at-key' };

  const [present, ...former] = port.keysOf(handle);
  const isAmong = (keys: readonly unknown[], key: unknown): boolean =>
    keys.some((each) => port.keying.strategy.equals(each, key));
  const isAhead = isFormat1
    ? entry.edit.original && !port.original(handle)
    : isAmong(entry.formerKeys, present);
  if (isAhead) return { kind: 'ahead', handle };
  // With no locks, two tabs may both have created it. Then there are two rows.
  const isCreated = entry.formerKeys.length > 0 || entry.trail.savedWhole !== undefined;
  const isOtherRow = isCreated && !isAmong(former, entry.key);
  return isOtherRow ? { kind: 'at-key' } : { kind: 'behind', handle };
}

// A row that was removed and then created again had a real id before, and so no origin that all tabs
// share. It is found by that id, unless the server has since shown another row under it.

function findPredecessor<T extends object>(
  port: StorePort<T>,
  ledger: Ledger<T>,
  entry: Entry<T>,
): Handle | undefined {
  const createdAt = recreatedAt(entry);
  if (createdAt === undefined) return undefined;
  const isOther = (handle: Handle): boolean =>
    [...(ledger.get(handle)?.entries.values() ?? [])].some(({ trail }) => trail.isNamesake) ||
    (!!port.original(handle) && port.facts(handle).asOf > createdAt);
  return entry.formerKeys
    .map((key) => findExactly(port, key))
    .find((handle) => ledger.get(handle) && !isOther(handle));
}

function findSuccessor<T extends object>(
  port: StorePort<T>,
  ledger: Ledger<T>,
  entry: Entry<T>,
  isFormat1: boolean,
): Handle | undefined {
  const handle = port.findPastKey(entry.key);
  if (handle === NO_HANDLE) return undefined;
  const { row, facts } = entry.server;
  // A tab of the first release forgets the origin of a create that has been taken over from it.
  if (isFormat1 && !row) return handle;
  const createdAt = [...(ledger.get(handle)?.entries.values() ?? [])]
    .map(recreatedAt)
    .find(Boolean);
  return createdAt !== undefined && !(row && facts.asOf > createdAt) ? handle : undefined;
}

function recreatedAt({ server, trail }: Entry<unknown>): Tick | undefined {
  return server.facts.hadServerId ? trail.savedWhole?.at : undefined;
}
