import {
  dirtyFields,
  type Edit,
  type Handle,
  type OpenConflict,
  type StorePort,
} from '../store/port';
import type { Decoded } from './codec';
import { randomId } from './storage';

/** One entity as it is stored. The original and the edit are one record, so they never part. */
export interface EntityRecord<T> {
  readonly original?: T | undefined;
  /** When the server said so. 0 if it has never spoken of this entity. */
  readonly at: number;
  /** Whether what it said then was the whole row, which makes `at` the start of the entity's TTL. */
  readonly whole: boolean;
  readonly direct: boolean;
  readonly edit?: StoredEdit<T>;
  /** Names a locally added entity through the swap of its temporary id. */
  readonly origin?: string;
  /** Not stored. */
  readonly isMigrated?: boolean;
}

interface StoredEdit<T> {
  readonly current: T | undefined;
  /** When each dirty field was last edited, and under WHOLE when anything was. */
  readonly times: ReadonlyMap<string | null, number>;
  readonly clash?: OpenConflict<T>;
}

export const WHOLE = null;

export function editOf<T>({ original, edit }: EntityRecord<T>): Edit<T> {
  return { original, current: edit ? edit.current : original, conflict: edit?.clash };
}

export function entityOf<T>({ original, edit }: EntityRecord<T>): T {
  return (original ?? edit?.current) as T;
}

/** The entity as the store has it now. Undefined if it has none. */
export function recordOf<T extends object>(
  port: StorePort<T>,
  handle: Handle,
  previous: readonly EntityRecord<T>[] = [],
): EntityRecord<T> | undefined {
  const { fetchedAt } = port.facts(handle);
  const original = port.original(handle);
  const dirty = port.edit(handle);
  if (!original && !dirty) return undefined;
  const lastHeard = previous.reduce(
    (at, each) => Math.max(at, each.original ? Date.now() : each.at),
    0,
  );
  const origin =
    previous.find((each) => each.origin)?.origin ?? (original ? undefined : randomId());
  const at = original ? port.facts(handle).receivedAt : lastHeard;
  const record = {
    ...(original && { original }),
    at,
    whole: fetchedAt !== undefined && fetchedAt >= at,
    direct: port.facts(handle).isDirect,
    ...(origin && { origin }),
  };
  if (!dirty) return record;

  const { current, conflict: clash } = dirty;
  const olds = previous.flatMap(({ edit }) => edit ?? []);
  // After every edit that this one has seen, even if the clock has not moved.
  const now = Math.max(Date.now(), ...olds.map(({ times }) => (times.get(WHOLE) ?? 0) + 1));
  const times = new Map<string | null, number>([[WHOLE, now]]);
  for (const field of current ? dirtyFields(port.rules, dirty) : []) {
    const carried = olds.filter((old) => port.rules.agreeAt(old.current, current, [field]));
    times.set(field, Math.max(0, ...carried.map((old) => old.times.get(field) ?? 0)) || now);
  }
  return { ...record, edit: { current, times, ...(clash && { clash }) } };
}

/** Throws unless the data is a whole, usable entity. */
export function readEntityRecord<T extends object>(
  port: StorePort<T>,
  decoded: Decoded<T>,
  data = decoded.data,
): EntityRecord<T> {
  const { keying } = port;
  const { isMigrated } = decoded;
  const stored = data as unknown as EntityRecord<unknown>;
  const read = (value: unknown): T | undefined => {
    if (value === undefined) return undefined;
    const entity = decoded.entity(value);
    keying.check(entity, 'The entity');
    port.prepare(entity, 'The entity');
    return entity;
  };
  const original = read(stored.original);
  const current = read(stored.edit?.current);
  const isSound =
    typeof stored.at === 'number' &&
    (!stored.edit ||
      (stored.edit.times instanceof Map &&
        (!stored.edit.clash || stored.edit.clash.paths.every(Array.isArray)))) &&
    (original && current ? keying.same(original, current) : (original ?? current));
  if (!isSound) throw new Error('It is not an entity record.');
  if (!stored.edit) return { ...stored, original, edit: undefined, isMigrated };

  let clash = stored.edit.clash && { paths: stored.edit.clash.paths, base: read(stored.edit.clash.base) };
  if (clash && isMigrated && original && current) {
    // The fields may have other names now.
    const paths = port.rules.merge(clash.base, current, original).disputes;
    clash = paths.length ? { ...clash, paths } : undefined;
  }
  return { ...stored, original, edit: { times: stored.edit.times, current, clash }, isMigrated };
}
