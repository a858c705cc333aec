// What becomes of an entity when the server has taken its save.
//
// | case             | when                                      | result                          |
// | ---------------- | ----------------------------------------- | ------------------------------- |
// | `same-identity`  | the reply has the identity that was sent  | the reply is the new original   |
// | `new-identity`   | a create came back with its real id       | the entity moves to that id     |
// | `identity-taken` | it cannot take that id: see `classify`    | both stay, in conflict          |
import { type Edit, joinConflicts } from '../merge/conflict';
import { overlay } from '../merge/fields';
import { rebase } from '../merge/rebase';
import { applyRow, applyRowOrAsk } from '../receive/apply-row';
import { withPolicyOrAsk } from '../receive/conflict-policy';
import type { RequestOrder } from '../receive/request-order';
import type { Handle } from '../state/handle-map';
import { NO_RECORD, type SaveRecord } from '../state/save-record';
import type { Transaction } from '../state/transaction';
import { latestRow } from './arrivals';
import { cameAfter, mergeDuplicate, readDuplicate, swapIdentity, withLatestId } from './duplicate';
import type { EntitySave } from './entity-save';
import type { SavedRow } from './read-reply';

/** The values of a successful save. `undefined` stands for a removal. */
interface Success<T> extends Omit<Edit<T>, 'original'> {
  readonly handle: Handle;
  readonly sent: T | undefined;
  /** The new original. `current` is this, with the edits that the user has made since sending. */
  readonly saved: T | undefined;
}

/** Returns the new original. */
export function applySuccess<T extends object>(
  tx: Transaction<T>,
  order: RequestOrder<T>,
  save: EntitySave<T>,
  reply: SavedRow<T> | undefined,
): T | undefined {
  const success = successOf(tx, save, reply);
  const { saved } = success;
  let { handle } = success;
  const record = tx.saves.get(handle) ?? NO_RECORD;
  tx.changeSave(handle, {
    status: 'idle',
    error: undefined,
    attempts: [],
    valuesWhenEdited: undefined,
  });
  switch (classify(tx, order, save, success)) {
    case 'same-identity':
      confirm(tx, success);
      if (saved) applyRowOrAsk(tx, handle, latestRow(tx.rules, save, saved, reply));
      break;
    case 'new-identity':
      moveToRealId(tx, order, save, success, record);
      break;
    case 'identity-taken':
      handle = keepBothInConflict(tx, success, saved as T);
      break;
  }

  const isShort = reply?.isShort ?? false;
  if (isShort || !saved) tx.setFacts([handle], { isWhole: false, fetchedAt: undefined });
  else if (!save.edit.original) {
    tx.setFacts([handle], { isWhole: true, hasOwnVersion: !reply || !!reply.ownFields });
  }
  markNewest(tx, order, handle, isShort);
  if (handle === save.handle) tx.noteTaken(handle, save.attempt, saved);
  return saved;
}

function successOf<T extends object>(
  tx: Transaction<T>,
  save: EntitySave<T>,
  reply: SavedRow<T> | undefined,
): Success<T> {
  const { handle } = save;
  const { rules } = tx;
  const sent = save.sentWithLaterChanges();
  const { original, current: local } = tx.sides(handle);
  if (!sent) return { handle, sent, saved: undefined, current: local };

  // A row that appears under a client-made id while it is being created is that creation's echo.
  const echo = original ? undefined : save.arrivals.at(-1)?.row;
  // A disputed row may be older or newer than the save. Its lock must not vouch for our fields.
  const assumed = echo ?? (save.isDisputed() ? save.sent : sent);
  const row = reply?.ownFields ? overlay(assumed, reply.ownFields) : reply?.row;
  const saved = rules.share(sent, row ? withLatestId(tx, save, row) : assumed);
  if (!local) return { handle, sent, saved, current: undefined };
  const { current, conflict } = rebase(rules, { original: sent, current: local }, saved, {
    original,
  });
  return { handle, sent, saved, current, conflict };
}

function classify<T extends object>(
  tx: Transaction<T>,
  order: RequestOrder<T>,
  save: EntitySave<T>,
  { sent, saved, current }: Success<T>,
): 'same-identity' | 'new-identity' | 'identity-taken' {
  const { keying } = tx;
  if (!sent || !saved || keying.same(sent, saved)) return 'same-identity';

  const other = tx.registry.find(keying.keyOf(saved));
  const otherEdit = tx.edits.get(other);
  const isBroughtBack = cameAfter(save, other) && order.isRemovedSince(other, save.sentAt);
  const isOtherUnsaved = otherEdit && !otherEdit.original && !otherEdit.conflict && !isBroughtBack;
  // An entity with private state cannot be given its new id once the user has edited it.
  const cannotTakeId = current && !keying.same(current, saved);
  const isTaken = isOtherUnsaved || tx.inFlight.has(other) || cannotTakeId;
  return isTaken ? 'identity-taken' : 'new-identity';
}

function confirm<T extends object>(
  tx: Transaction<T>,
  { handle, sent, saved, current, conflict }: Success<T>,
): void {
  const edit = {
    original: saved,
    current,
    conflict: joinConflicts(tx.edits.get(handle)?.conflict, conflict),
  };
  tx.log({ by: 'save', handle, before: sent, after: saved });
  tx.write(handle, conflict ? withPolicyOrAsk(tx, handle, edit) : edit);
}

/** The entity keeps its handle, and so its place in lists, and takes in any duplicate. */
function moveToRealId<T extends object>(
  tx: Transaction<T>,
  order: RequestOrder<T>,
  save: EntitySave<T>,
  success: Success<T>,
  record: SaveRecord<T>,
): void {
  const saved = success.saved as T;
  const duplicate = readDuplicate(tx, order, save, saved, record);
  swapIdentity(tx, order, success.handle, tx.keying.keyOf(saved));
  confirm(tx, success);
  mergeDuplicate(tx, success.handle, saved, duplicate);
}

/**
 * The saved row arrives under its real id like any other row, and edits made since it was sent
 * stay behind under the temporary id, in a conflict. Returns the saved row's handle.
 */
function keepBothInConflict<T extends object>(
  tx: Transaction<T>,
  { handle, sent }: Success<T>,
  saved: T,
): Handle {
  tx.write(handle, { original: sent, current: tx.current(handle) });
  applyRow(tx, handle, undefined, { policy: 'ask' });
  const other = tx.registry.register(tx.keying.keyOf(saved));
  applyRowOrAsk(tx, other, saved);
  return other;
}

/** Makes the original count as newer than the answer to any open request. */
export function markNewest<T extends object>(
  tx: Transaction<T>,
  order: RequestOrder<T>,
  handle: Handle,
  isPartial = false,
): void {
  const askedAt = tx.ticks.next();
  tx.setFacts([handle], { asOf: askedAt, receivedAt: Date.now() });
  order.remember(handle, { askedAt, row: tx.original(handle), isPartial });
}
