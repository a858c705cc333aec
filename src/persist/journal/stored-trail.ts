// A trail as a storage holds it. There, `lastCarriedAt` and `carriedByAttempt` are both named `carried`.
import { isObject } from '../../identity/kind';
import type { StorePort, Tick } from '../../store/port';
import { type Decoded, expectSound, readSide } from '../codec';
import type { Act, PartEdit, Saved, Trail } from './entry';

interface StoredSaved {
  readonly at: Tick;
  readonly carried: Tick;
}

export interface StoredTrail extends Omit<
  Trail<unknown>,
  'savedWhole' | 'savedFields' | 'carriedByAttempt'
> {
  readonly savedWhole?: (StoredSaved & { readonly exists: boolean }) | undefined;
  readonly savedFields: ReadonlyMap<string, StoredSaved>;
  readonly carried: Trail<unknown>['carriedByAttempt'];
}

export function storedTrailOf(trail: Trail<unknown>): StoredTrail {
  const { savedWhole, savedFields, carriedByAttempt, ...rest } = trail;
  const store = ({ at, lastCarriedAt }: Saved): StoredSaved => ({ at, carried: lastCarriedAt });
  return {
    ...rest,
    ...(savedWhole && { savedWhole: { ...store(savedWhole), exists: savedWhole.exists } }),
    savedFields: mapValues(savedFields, store),
    carried: carriedByAttempt,
  };
}

/** Throws unless the data is a usable trail. */
export function readTrail<T extends object>(
  port: StorePort<T>,
  decoded: Decoded<T>,
  stored: StoredTrail,
): Trail<T> {
  expectSound(isObject(stored) && isSound(stored), 'an entry of the journal');
  const { savedWhole, savedFields, carried, ...rest } = stored;
  const read = (saved: StoredSaved): Saved => ({ at: saved.at, lastCarriedAt: saved.carried });
  return {
    ...rest,
    wanted: readSide(port, decoded, stored.wanted),
    savedRow: readSide(port, decoded, stored.savedRow),
    savedWhole: savedWhole && { ...read(savedWhole), exists: savedWhole.exists },
    savedFields: mapValues(savedFields, read),
    carriedByAttempt: carried,
  };
}

function isSound({
  actedAt,
  sentAt,
  saveChangedAt,
  acts,
  savedFields,
  carried,
}: StoredTrail): boolean {
  return (
    [actedAt, sentAt, saveChangedAt].every(Number.isFinite) &&
    isMapOf(acts, isSoundAct) &&
    isMapOf(savedFields, ({ at }) => Number.isFinite(at)) &&
    isMapOf(carried, ({ fields }) => fields instanceof Map)
  );
}

function isSoundAct({ at, replaced, parts = [] }: Act): boolean {
  const isSoundPart = (part: PartEdit): boolean =>
    Array.isArray(part?.path) && Number.isFinite(part.at);
  return (
    Number.isFinite(at) &&
    Array.isArray(replaced) &&
    Array.isArray(parts) &&
    parts.every(isSoundPart)
  );
}

function isMapOf<V>(map: ReadonlyMap<string, V>, test: (value: V) => boolean): boolean {
  return (
    map instanceof Map && [...map.values()].every((value) => isObject(value) && test(value as V))
  );
}

function mapValues<A, B>(map: ReadonlyMap<string, A>, change: (value: A) => B): Map<string, B> {
  return new Map(Array.from(map, ([key, value]) => [key, change(value)]));
}
