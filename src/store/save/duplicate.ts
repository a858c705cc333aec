// A refetch or a push can bring a created row before the create's own reply does. Nothing links it
// to the temporary id yet, so for a while the store holds the entity twice. The row under the real
// id is the *duplicate*.
import { type Edit, joinConflicts } from '../merge/conflict';
import { agreeAt, copyPaths, type Path } from '../merge/paths';
import type { Rules } from '../merge/rules';
import { applyRowOrAsk } from '../receive/apply-row';
import type { RequestOrder } from '../receive/request-order';
import { originalIn, type State } from '../state/commit';
import type { Handle } from '../state/handle-map';
import { NO_HANDLE } from '../state/registry';
import { NO_RECORD, type SaveRecord } from '../state/save-record';
import type { Transaction } from '../state/transaction';
import type { EntitySave } from './entity-save';

/** What the store holds under a created row's real id. Both sides are undefined if nothing. */
interface Duplicate<T> extends Edit<T> {
  /** Whether it is from before the create was sent. */
  readonly isOlder: boolean;
  /** Whether its edit has been sent, as by another tab, and so is on its way to being the server's. */
  readonly isSent: boolean;
  /** The fields that it has had unchanged since the user edited them in the created entity. */
  readonly overruled: readonly Path[];
  /** Whether the server has removed the row again. */
  readonly isRemoved: boolean;
}

export function readDuplicate<T extends object>(
  tx: Transaction<T>,
  order: RequestOrder<T>,
  save: EntitySave<T>,
  saved: T,
  { valuesWhenEdited }: SaveRecord<T>,
): Duplicate<T> {
  const handle = tx.registry.find(tx.keying.keyOf(saved));
  const { current, conflict } = tx.sides(handle);
  const held = tx.original(handle);
  const original = held ?? conflict?.base;
  const isSent = !!tx.saves.get(handle)?.attempts.length;
  const overruled = [...(valuesWhenEdited ?? [])]
    .filter(
      ([field, values]) => values.get(handle) && agreeAt(values.get(handle), current, [field]),
    )
    .map(([field]) => [field]);

  // Some servers give a removed row's id to the next new one. So a row that was here before the
  // create was sent says nothing of the created row, and neither does its removal, done or pending.
  // A repeat is different, as its first attempt may have made that row.
  const older = save.isRepeat ? undefined : rowIn(save.stateWhenSent, handle);
  if (older && (!original || original === older)) {
    return {
      original: current ? older : undefined,
      current,
      conflict,
      isSent,
      overruled,
      isOlder: true,
      isRemoved: false,
    };
  }
  const since = save.isRepeat ? 0 : save.sentAt;
  const isRemoved = !held && (conflict !== undefined || order.isRemovedSince(handle, since));
  return { original, current, conflict, isSent, overruled, isOlder: false, isRemoved };
}

/** Whether the store has come to know this entity only after the create was sent. */
export function cameAfter<T extends object>(
  { stateWhenSent }: EntitySave<T>,
  handle: Handle,
): boolean {
  return !stateWhenSent.values.get(handle) && !stateWhenSent.edits.get(handle);
}

/** A duplicate that was removed, brought back and saved again has yet another id, and the reply takes that. */
export function withLatestId<T extends object>(tx: Transaction<T>, save: EntitySave<T>, row: T): T {
  const handle = tx.handleOf(row);
  const moved = tx.original(handle);
  const hasMovedOn =
    moved && !tx.keying.same(moved, row) && tx.registry.factsOf(handle).hadServerId;
  return hasMovedOn && cameAfter(save, handle) ? tx.keying.withIdentityOf(row, moved) : row;
}

function rowIn<T>(state: State<T>, handle: Handle): T | undefined {
  return originalIn(state, handle) ?? state.edits.get(handle)?.conflict?.base;
}

/** Moves a handle to its real key. A duplicate there is dropped, and its lists name `handle`. */
export function swapIdentity<T extends object>(
  tx: Transaction<T>,
  order: RequestOrder<T>,
  handle: Handle,
  key: unknown,
): void {
  const { registry } = tx;
  const duplicate = registry.find(key);
  if (duplicate !== NO_HANDLE) {
    for (const observer of tx.observers.all) observer.absorbed?.(duplicate, handle);
    tx.drop(duplicate);
    tx.changeSave(duplicate, { ...NO_RECORD, isQueued: false, unsavedParents: undefined });
    tx.setFacts([handle], { asOf: registry.factsOf(duplicate).asOf });
    registry.retain([handle], registry.retainersOf(duplicate));
    registry.drop(duplicate);
  }
  // The old key may have been a real id, as when a removed entity is brought back and saved anew.
  if (registry.factsOf(handle).receivedAt > 0) {
    tx.setFacts([handle], { hadServerId: true });
    keepOldIdRemoved(tx, order, registry.keysOf(handle)[0]);
  }
  registry.rename(handle, key);
  for (const observer of tx.observers.all) observer.renamed?.(handle);
}

/** The handle moves on, and with it all that is remembered. An older response may still have the old row. */
function keepOldIdRemoved<T extends object>(
  { keying, ticks }: Transaction<T>,
  order: RequestOrder<T>,
  oldKey: unknown,
): void {
  const askedAt = ticks.next();
  const covers = (row: T): boolean => keying.hasKey(row, oldKey);
  if (order.hasOlderRequest(askedAt)) order.rememberReplacement({ askedAt, covers });
}

/** Carries over to the created entity what the server and the user have done to its duplicate. */
export function mergeDuplicate<T extends object>(
  tx: Transaction<T>,
  handle: Handle,
  saved: T,
  duplicate: Duplicate<T>,
): void {
  const { original } = duplicate;
  if (original) {
    // A duplicate that was read after the row was created is at least as new as the reply.
    const isNewer = !duplicate.isOlder && tx.rules.versionLead(original, saved) >= 0;
    if (isNewer) applyRowOrAsk(tx, handle, original);
    if (duplicate.current !== original) mergeEdit(tx, handle, duplicate);
  }
  if (!duplicate.isRemoved) return;
  const own = tx.current(handle);
  applyRowOrAsk(tx, handle, undefined);
  // The user has brought the duplicate back since, which is a pending create.
  if (!original && duplicate.current) {
    const current = own ? tx.rules.merge(saved, duplicate.current, own).value : duplicate.current;
    tx.write(handle, { original: undefined, current });
  }
}

function mergeEdit<T extends object>(
  tx: Transaction<T>,
  handle: Handle,
  duplicate: Duplicate<T>,
): void {
  const ownEdit = tx.edits.get(handle);
  const own = tx.current(handle);
  // A removal of one row gives way to an edit of the other.
  const current =
    own && duplicate.current
      ? joinValues(tx.rules, own, duplicate.current, duplicate)
      : (duplicate.current ?? ownEdit?.current);
  const isOwnRemovalDropped = !own && current !== undefined;
  const conflict = joinConflicts(
    isOwnRemovalDropped ? undefined : ownEdit?.conflict,
    duplicate.conflict,
  );
  tx.write(handle, { original: tx.original(handle), current, conflict });
}

/** Of two values for one field the later stays. One that has been sent already counts as the earlier. */
function joinValues<T extends object>(
  rules: Rules<T>,
  own: T,
  ofDuplicate: T,
  { original, isSent, overruled }: Duplicate<T>,
): T {
  const ifOwnWins = rules.merge(original, ofDuplicate, own, { winner: 'remote' }).value;
  if (isSent) return ifOwnWins;
  return copyPaths(rules.merge(original, ofDuplicate, own).value, ifOwnWins, overruled);
}
