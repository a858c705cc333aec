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
import { readFacts, storedFacts } from '../server-row';
import { readConflict } from '../stored-conflict';
import type { Entry } from './entry';
import { readError, storedError } from './stored-error';
import { readTrail, type StoredTrail, storedTrailOf } from './stored-trail';
import { withMigratedActs } from './trail-acts';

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
  readonly trail: StoredTrail;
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
    trail: storedTrailOf(trail),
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
  const isMigratedEdit = decoded.isOfOlderApp && stored.edit !== undefined;
  return {
    key: entity ? keying.keyOf(entity) : readIdentity(port, decoded, identity),
    identity,
    formerKeys,
    server: { row: original, facts: readFacts(stored.facts), isOfOlderApp: decoded.isOfOlderApp },
    edit,
    isDirty: stored.edit !== undefined,
    save: stored.save && readSave(port, decoded, stored.save),
    trail: isMigratedEdit ? withMigratedActs(port.rules, trail, edit) : trail,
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
