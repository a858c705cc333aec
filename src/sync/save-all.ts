import { reasonOf } from '../errors';
import { SaveError, type SaveOptions, type SaveResult } from '../store';
import type { Handle } from '../store/port';
import { saveInOneRequest } from './one-request';
import {
  type AnyPort,
  handlesToSave,
  type JointSaver,
  type Member,
  membersOf,
  type Part,
  type SaveMember,
  type Savers,
  type SaveResults,
  type Stores,
} from './stores';
import { planWaves } from './waves';

type JointOptions = Omit<SaveOptions<object>, 'only'>;

/**
 * Saves several stores: each with its own saver, in the order that their references need, or all in
 * one request. Rejects with a SaveError, whose failures each name their `store`.
 */
export async function saveAll<S extends Stores>(
  stores: S,
  savers: Savers<NoInfer<S>> | JointSaver<NoInfer<S>>,
  options: JointOptions = {},
): Promise<SaveResults<S>> {
  const members = membersOf(stores, savers);
  const parts = await saveMembers(members, typeof savers === 'function', options);
  return report(members, parts) as SaveResults<S>;
}

/** Saves the entities that `shouldSend` picks. A save that fails is a part like any other. */
export async function saveMembers(
  members: readonly Member[],
  isJoint: boolean,
  options: JointOptions,
  shouldSend: (member: Member, handle: Handle) => boolean = () => true,
): Promise<Part[]> {
  const waits = members.flatMap(({ port }) => port.whenReady('prepare') ?? []);
  if (waits.length) await Promise.all(waits);

  const chosen = new Map<AnyPort, Handle[]>();
  for (const member of members) {
    chosen.set(
      member.port,
      handlesToSave(member.port).filter((handle) => shouldSend(member, handle)),
    );
  }
  const save: SaveMember = async (member, handles, saver, scope) => {
    const picks = (handle: Handle): boolean => shouldSend(member, handle);
    try {
      return {
        member,
        result: await member.port.save(saver, options, { ...scope, handles, shouldSend: picks }),
      };
    } catch (error) {
      if (error instanceof SaveError) return { member, result: error as SaveError<object> };
      throw error;
    }
  };

  setQueued(chosen, true);
  try {
    return await (isJoint
      ? saveInOneRequest(members, chosen, save)
      : saveInWaves(members, chosen, save));
  } finally {
    setQueued(chosen, false);
  }
}

async function saveInWaves(
  members: readonly Member[],
  chosen: ReadonlyMap<AnyPort, Handle[]>,
  save: SaveMember,
): Promise<Part[]> {
  const parts: Part[] = [];
  for (const wave of planWaves(chosen)) {
    const saves = members.flatMap((member) => {
      const handles = wave.get(member.port);
      return handles ? save(member, handles, member.saver, {}) : [];
    });
    parts.push(...(await Promise.all(saves)));
  }
  return parts;
}

/** So that an entity of a later wave shows as being saved from the start. */
function setQueued(chosen: ReadonlyMap<AnyPort, readonly Handle[]>, isQueued: boolean): void {
  for (const [port, handles] of chosen) {
    const toChange = handles.filter((handle) =>
      isQueued
        ? port.edit(handle) && !port.hasUnansweredSave(handle)
        : port.saveRecord(handle)?.isQueued,
    );
    if (!toChange.length || port.isDisposed()) continue;
    port.transact((tx) => toChange.forEach((handle) => tx.changeSave(handle, { isQueued })));
  }
}

function report(
  members: readonly Member[],
  parts: readonly Part[],
): Record<string, SaveResult<object>> {
  const failed = parts.find(({ result }) => result.failures);
  if (!failed) {
    const resultOf = (member: Member): SaveResult<object> =>
      joined(parts.filter((part) => part.member === member));
    return Object.fromEntries(members.map((member) => [member.name, resultOf(member)]));
  }
  const failures = parts.flatMap(({ member, result }) =>
    (result.failures ?? []).map((failure) => ({ ...failure, store: member.name })),
  );
  const [{ store, entity, error }] = failures;
  const first = `${failed.member.port.keying.describe(entity)} of "${store}": ${reasonOf(error)}`;
  const count = failures.length === 1 ? '1 edit was' : `${failures.length} edits were`;
  throw new SaveError(`${count} not saved. ${first}`, { ...joined(parts), failures });
}

function joined(parts: readonly Part[]): SaveResult<object> {
  const results = parts.map(({ result }) => result);
  const ignored = results.flatMap((result) => result.ignored ?? []);
  const saved = {
    added: results.flatMap((result) => result.saved.added),
    modified: results.flatMap((result) => result.saved.modified),
    removed: results.flatMap((result) => result.saved.removed),
  };
  return {
    saved,
    swaps: results.flatMap(({ swaps }) => swaps),
    ...(ignored.length > 0 && { ignored }),
  };
}
