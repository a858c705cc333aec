// Several stores, each under a name.
import type { ChangeSet } from '../collections/change-set';
import { demand, fail } from '../errors';
import { isObject } from '../identity/kind';
import type { IdempotentSaver, SaveFailure, Saver, SaveResult } from '../store';
import {
  type Handle,
  portOf,
  type Reply,
  type SavedRows,
  type SaveScope,
  type StorePort,
} from '../store/port';

/** Stores by name, such as `{ orders, lines }`. */
export type Stores = Readonly<Record<string, Iterable<object> & { save: unknown }>>;

type EntityOf<S> = S extends Iterable<infer T> ? T : never;

/** A saver for each name. */
export type Savers<S extends Stores> = {
  readonly [Name in keyof S]: Saver<EntityOf<S[Name]>> | IdempotentSaver<EntityOf<S[Name]>>;
};

/** Saves all the stores in one request. It gets their changes by name, and returns their rows by name. */
export type JointSaver<S extends Stores> = (changes: {
  readonly [Name in keyof S]: ChangeSet<EntityOf<S[Name]>>;
}) => Reply<
  { readonly [Name in keyof S]?: SavedRows<EntityOf<S[Name]>> } | null | undefined | void
>;

/** What was saved, for each name. */
export type SaveResults<S extends Stores> = {
  readonly [Name in keyof S]: SaveResult<EntityOf<S[Name]>>;
};

export type AnyPort = StorePort<object>;

/** One of the stores of a joint save. */
export interface Member {
  readonly name: string;
  readonly port: AnyPort;
  /** Its own saver, or the one function that saves them all. */
  readonly saver: Saver<object>;
}

/** What one call of one store's `save` came to. */
export interface Part {
  readonly member: Member;
  readonly result: SaveResult<object> & { readonly failures?: readonly SaveFailure<object>[] };
}

export type SaveMember = (
  member: Member,
  handles: readonly Handle[],
  saver: Saver<object>,
  scope: SaveScope,
) => Promise<Part>;

export function membersOf(stores: Stores, savers: unknown): Member[] {
  demand(
    isObject(stores) && !('save' in stores && typeof stores.save === 'function'),
    'Stores are given by name, as in { orders, lines }',
    stores,
  );
  const isJoint = typeof savers === 'function';
  demand(isJoint || isObject(savers), 'Savers are given by name, or as one function', savers);

  const members = Object.entries(stores).map(([name, store]) => {
    const port = portOf(store);
    port.checkOpen();
    const saver: unknown = isJoint ? savers : Reflect.get(savers, name);
    if (typeof saver !== 'function' && !isObject(saver)) failForMissingSaver(name, port);
    return { name, port, saver: saver as Saver<object> };
  });
  const ports = new Set(members.map(({ port }) => port));
  demand(ports.size === members.length, 'Each store is given once', Object.keys(stores));
  return members;
}

function failForMissingSaver(name: string, port: AnyPort): never {
  const [edit] = port.state().edits.toArray();
  const entity = edit && (edit.current ?? edit.original);
  const example = entity
    ? ` ${port.keying.describe(entity)} and every other edit stay pending.`
    : '';
  fail('INVALID_ARGUMENT', `There is no saver for the store "${name}".${example}`);
}

/** The entities that a save has to look at: the dirty ones, and those that have been tried. */
export function handlesToSave(port: AnyPort): Handle[] {
  const { edits, saves } = port.state();
  const handles = new Set<Handle>();
  for (const map of [edits, saves]) map.forEach((_, handle) => handles.add(handle));
  return [...handles];
}
