// Makes an entity's next entry, from the store and from what the ledger has recorded.
import { type Edit, type Handle, NO_HANDLE, NO_RECORD, type StorePort } from '../../store/port';
import { type StoredIdentity, storedIdentityOf } from '../codec';
import { heldRow } from '../server-row';
import { randomId } from '../storage';
import type { Act, Entry, Trail } from './entry';
import type { History } from './ledger';
import { layEditOnRow } from './rebase-entry';
import { withFirstActs, withMergeActs } from './trail-acts';

/** Undefined only if the store has nothing of the entity, and nothing is known to name it by. */
export function newEntry<T extends object>(
  port: StorePort<T>,
  handle: Handle,
  history: History<T>,
): Entry<T> | undefined {
  const identity = identityOf(port, handle) ?? history.identity;
  const keys = port.keysOf(handle);
  if (!identity || !keys.length) return undefined;

  const [key, ...formerKeys] = keys;
  const trail = trailToStore(port, handle, history);
  const server = heldRow(port, handle);
  const edit = editOn(port, handle, server.row);
  return {
    key,
    identity,
    formerKeys: formerKeys.map((each) => port.keying.brief(each)),
    server,
    edit,
    isDirty: edit.conflict !== undefined || !port.rules.same(edit.original, edit.current),
    save: history.save,
    trail,
  };
}

/** That of the entity as the store has it or, if it is gone, of `lastKnown`. */
export function identityOf<T extends object>(
  port: StorePort<T>,
  handle: Handle,
  lastKnown?: T,
): StoredIdentity | undefined {
  const entity = port.current(handle) ?? port.original(handle) ?? lastKnown;
  // What was last known may have an id that the entity no longer has.
  const hasItsKey = entity && port.keying.hasKey(entity, port.keysOf(handle)[0]);
  return hasItsKey ? storedIdentityOf(port, entity) : undefined;
}

export function actNow<T extends object>(port: StorePort<T>, handle: Handle): Act {
  return { at: port.now(), seen: port.facts(handle).asOf, replaced: [] };
}

/**
 * The server's rows, replies and merges change an edit with no act. So before a trail is stored or sent, it
 * gets an act and a wanted value for each dirty field, and an origin if the entity is new.
 */
export function completedTrail<T extends object>(
  port: StorePort<T>,
  handle: Handle,
  trail: Trail<T>,
): Trail<T> {
  const edit = port.edit(handle);
  if (!edit) return trail;
  const origin = trail.origin ?? (edit.original ? undefined : randomId());
  const hasAnyAct = trail.actedAt > 0;
  const withActs = hasAnyAct ? withMergeActs : withFirstActs;
  return { ...withActs(port.rules, trail, edit, actNow(port, handle)), origin };
}

function trailToStore<T extends object>(
  port: StorePort<T>,
  handle: Handle,
  { trail, save }: History<T>,
): Trail<T> {
  const unanswered = new Set(save?.attempts.map((attempt) => attempt.key));
  const carriedByAttempt = new Map(
    [...trail.carriedByAttempt].filter(([key]) => unanswered.has(key)),
  );
  const formerOwner = port.findPastKey(port.keysOf(handle)[0]);
  const isNamesake = formerOwner !== NO_HANDLE && formerOwner !== handle;
  return {
    ...completedTrail(port, handle, trail),
    carriedByAttempt,
    ...(isNamesake && { isNamesake }),
  };
}

/** During an update the newest row may be ahead of the original. Other tabs need the edit on that row. */
function editOn<T extends object>(port: StorePort<T>, handle: Handle, row: T | undefined): Edit<T> {
  const edit = port.sides(handle);
  if (row === edit.original) return edit;
  const keepConflict = (each: Edit<T>): Edit<T> => each;
  return layEditOnRow(port, edit, port.saveRecord(handle) ?? NO_RECORD, row, keepConflict);
}
