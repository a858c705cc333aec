// The entity record of format 1. Storages are only read in it. `dehydrate` still writes it.
import {
  type Edit,
  type Facts,
  type Handle,
  type OpenConflict,
  type StorePort,
} from '../store/port';
import { type Decoded, expectSound, readSide } from './codec';
import { readConflict } from './stored-conflict';

export interface EntityRecord<T> {
  readonly original?: T | undefined;
  /** When the server said so. 0 if it has never spoken of this entity. */
  readonly at: number;
  /** Whether what it said then was the whole row, which makes `at` the start of the entity's TTL. */
  readonly whole: boolean;
  readonly direct: boolean;
  readonly edit?: StoredEdit<T> | undefined;
  /** Names a locally added entity through the swap of its temporary id. */
  readonly origin?: string | undefined;
}

interface StoredEdit<T> {
  readonly current: T | undefined;
  /** When each dirty field was last edited, and under null when anything was. */
  readonly times: ReadonlyMap<string | null, number>;
  readonly clash?: OpenConflict<T> | undefined;
}

export function editOf<T>({ original, edit }: EntityRecord<T>): Edit<T> {
  return { original, current: edit ? edit.current : original, conflict: edit?.clash };
}

export function entityOf<T>({ original, edit }: EntityRecord<T>): T {
  return (original ?? edit?.current) as T;
}

export function factsOf({ original, at, whole, direct }: EntityRecord<unknown>): Facts {
  const isWhole = whole && original !== undefined;
  return {
    asOf: at,
    receivedAt: at,
    fetchedAt: isWhole ? at : undefined,
    isWhole,
    hasOwnVersion: false,
    hadServerId: false,
    isDirect: direct,
  };
}

/** The entity as the store has it now. */
export function recordOf<T extends object>(port: StorePort<T>, handle: Handle): EntityRecord<T> {
  const { receivedAt, fetchedAt, isDirect } = port.facts(handle);
  const original = port.original(handle);
  const at = original ? receivedAt : 0;
  const whole = fetchedAt !== undefined && fetchedAt >= at;
  const record = { ...(original && { original }), at, whole, direct: isDirect };
  const edit = port.edit(handle);
  if (!edit) return record;
  const { current, conflict } = edit;
  const times = new Map([[null, Date.now()]]);
  return { ...record, edit: { current, times, ...(conflict && { clash: conflict }) } };
}

/** Throws unless the data is a whole, usable entity. */
export function readEntityRecord<T extends object>(
  port: StorePort<T>,
  decoded: Decoded<T>,
  data = decoded.data,
): EntityRecord<T> {
  const stored = data as unknown as EntityRecord<unknown>;
  const { at, edit, origin } = stored;
  const original = readSide(port, decoded, stored.original);
  const current = readSide(port, decoded, edit?.current);
  const hasIdentity =
    original && current ? port.keying.same(original, current) : (original ?? current);
  expectSound(
    Number.isFinite(at) && hasIdentity && (!edit || edit.times instanceof Map),
    'an entity record',
  );

  const record = { original, at, whole: !!stored.whole, direct: !!stored.direct, origin };
  if (!edit) return record;
  const clash = readConflict(port, decoded, { original, current }, edit.clash);
  return { ...record, edit: { times: edit.times, current, clash } };
}
