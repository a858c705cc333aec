// An entry as a storage holds it.
import { isObject } from '../../identity/kind';
import { type Attempt, type OpenConflict, type SaveRecord, type StorePort } from '../../store/port';
import {
  type Decoded,
  expectSound,
  readIdentity,
  readSide,
  type StoredIdentity,
  storedIdentityOf,
} from '../codec';
import { editOf, entityOf, type EntityRecord, factsOf, readConflict } from '../format-1';
import { readFacts, storedFacts } from '../server-row';
import { type Act, type Entry, NO_TRAIL, type Trail } from './entry';
import { readError, storedError } from './stored-error';
import { withMissingActs, withSaved } from './trail';

interface StoredEntry {
  readonly identity?: StoredIdentity;
  readonly formerKeys?: readonly unknown[];
  readonly original?: unknown;
  readonly facts: unknown;
  readonly edit?: {
    readonly current: unknown;
    readonly conflict?: OpenConflict<unknown> | undefined;
  };
  readonly save?: SaveRecord<unknown>;
  readonly trail: Trail<unknown>;
}

export function storedEntryOf<T>({
  identity,
  formerKeys,
  server,
  edit,
  isDirty,
  save,
  trail,
}: Entry<T>): StoredEntry {
  const { original, current, conflict } = edit;
  return {
    ...(!original && !current && { identity }),
    ...(formerKeys.length > 0 && { formerKeys }),
    ...(original && { original }),
    facts: storedFacts(server.facts),
    ...(isDirty && { edit: { current, conflict } }),
    ...(save && {
      save: { ...save, error: storedError(save.error), attempts: save.attempts.map(storedAttempt) },
    }),
    trail,
  };
}

function storedAttempt<T>({ batch, ...attempt }: Attempt<T>): Attempt<T> {
  return { ...attempt, ...(batch && { batch: { index: batch.index, size: batch.size } }) };
}

/** Throws unless the data is a whole, usable entry. */
export function readEntry<T extends object>(port: StorePort<T>, decoded: Decoded<T>): Entry<T> {
  const stored = decoded.data as unknown as StoredEntry;
  const { keying } = port;
  const original = readSide(port, decoded, stored.original);
  const current = stored.edit ? readSide(port, decoded, stored.edit.current) : original;
  const entity = current ?? original;
  const identity = entity ? storedIdentityOf(port, entity) : stored.identity;
  const { formerKeys = [] } = stored;
  const isOneEntity = !original || !current || keying.same(original, current);
  expectSound(
    isObject(identity) && isOneEntity && Array.isArray(formerKeys),
    'an entry of the journal',
  );

  const conflict = readConflict(port, decoded, { original, current }, stored.edit?.conflict);
  const edit = { original, current, conflict };
  const trail = readTrail(port, decoded, stored.trail);
  // After a migration the fields may have other names than their acts.
  const lastAct = { at: trail.actedAt, seen: 0, replaced: [] };
  return {
    key: entity ? keying.keyOf(entity) : readIdentity(port, decoded, identity),
    identity,
    formerKeys,
    server: { row: original, facts: readFacts(stored.facts), isOfOlderApp: decoded.isOfOlderApp },
    edit,
    isDirty: stored.edit !== undefined,
    save: stored.save && readSave(port, decoded, stored.save),
    trail:
      decoded.isOfOlderApp && stored.edit
        ? withMissingActs(port.rules, trail, edit, lastAct)
        : trail,
  };
}

function readTrail<T extends object>(
  port: StorePort<T>,
  decoded: Decoded<T>,
  stored: Trail<unknown>,
): Trail<T> {
  const { actedAt, sentAt, saveChangedAt, acts, savedFields, carried } = stored ?? {};
  const holds = <V>(map: ReadonlyMap<string, V>, isSound: (value: V) => boolean): boolean =>
    map instanceof Map &&
    [...map.values()].every((value) => isObject(value) && isSound(value as V));
  expectSound(
    [actedAt, sentAt, saveChangedAt].every(Number.isFinite) &&
      holds(acts, ({ at, replaced }) => Number.isFinite(at) && Array.isArray(replaced)) &&
      holds(savedFields, ({ at }) => Number.isFinite(at)) &&
      holds(carried, ({ fields }) => fields instanceof Map),
    'an entry of the journal',
  );
  return {
    ...stored,
    wanted: readSide(port, decoded, stored.wanted),
    savedRow: readSide(port, decoded, stored.savedRow),
  };
}

function readSave<T extends object>(
  port: StorePort<T>,
  decoded: Decoded<T>,
  stored: SaveRecord<unknown>,
): SaveRecord<T> {
  const { status, unsavedParents } = stored;
  const areParentsSound = Object.values(unsavedParents ?? {}).every(Array.isArray);
  const isStatus = ['idle', 'saving', 'failed', 'unsure'].includes(status);
  expectSound(isStatus && areParentsSound && Array.isArray(stored.attempts), 'a record of a save');
  const attempts = (stored.attempts as Attempt<T>[]).map((attempt) => {
    expectSound(typeof attempt?.key === 'string', 'a record of a save');
    return {
      ...attempt,
      original: readSide(port, decoded, attempt.original),
      sent: readSide(port, decoded, attempt.sent),
    };
  });
  return { status, error: readError(stored.error), attempts, unsavedParents };
}

/** A record of format 1 as an entry. It knows of no revert, and of no save but a create's. */
export function entryOfFormat1<T extends object>(
  port: StorePort<T>,
  record: EntityRecord<T>,
  isOfOlderApp: boolean,
): Entry<T> {
  const { original, origin, at } = record;
  const edit = editOf(record);
  const actAt = (time = 0): Act => ({ at: time, seen: at, replaced: [] });
  let trail: Trail<T> = { ...NO_TRAIL, origin };
  if (original && origin) {
    const create = { key: '', original: undefined, sent: original };
    trail = withSaved(port.rules, trail, create, original, at);
  }
  if (record.edit) {
    const { times } = record.edit;
    const acts = new Map(
      [...times].flatMap(([field, time]) =>
        field === null ? [] : [[field, actAt(time)] as const],
      ),
    );
    const timed = { ...trail, actedAt: times.get(null) ?? 0, acts, wanted: edit.current };
    trail = withMissingActs(port.rules, timed, edit, actAt(timed.actedAt));
  }
  return {
    key: port.keying.keyOf(entityOf(record)),
    identity: storedIdentityOf(port, entityOf(record)),
    formerKeys: [],
    server: { row: original, facts: factsOf(record), isOfOlderApp },
    edit,
    isDirty: record.edit !== undefined,
    save: undefined,
    trail,
  };
}
