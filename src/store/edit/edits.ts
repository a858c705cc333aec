import type { ChangeSet } from '../../collections/change-set';
import { demand, fail, show } from '../../errors';
import { hasFields, isObject } from '../../identity/kind';
import { withoutProxies } from '../../identity/unproxy';
import type { Edit, Resolution } from '../merge/conflict';
import { ABSENT, fieldOf, overlay, withField } from '../merge/fields';
import { copyPaths, differences, topFields } from '../merge/paths';
import { resolved } from '../receive/conflict-policy';
import { checkedEdit, checkedEntity } from '../receive/validate';
import type { Handle } from '../state/handle-map';
import { isCreate } from '../state/save-record';
import type { Transaction } from '../state/transaction';
import { submittedEdit, wholeBase } from './form';

type Author = 'user' | 'undo';

/** Writes an edit as the user's own doing. Every local change ends here. */
function writeEdit<T extends object>(
  tx: Transaction<T>,
  handle: Handle,
  edit: Edit<T>,
  by: Author,
): void {
  const before = tx.current(handle);
  const endsConflict = tx.edits.get(handle)?.conflict && !edit.conflict;
  tx.write(handle, edit);
  const after = tx.current(handle);
  if (before !== after || endsConflict) {
    tx.log({ by, handle, before, after });
    noteEditSinceSending(tx, handle, before, after);
    endFailure(tx, handle);
  }
  if (after && !edit.original) tx.makeDirect(handle);
}

function noteEditSinceSending<T extends object>(
  tx: Transaction<T>,
  handle: Handle,
  before: T | undefined,
  after: T | undefined,
): void {
  const record = tx.saves.get(handle);
  if (!record?.attempts.length) return;
  const earlier = record.wantedSinceSent ?? record.attempts[0].sent;
  const changed = before && after ? differences(before, after) : undefined;
  const wantedSinceSent = earlier && changed ? copyPaths(earlier, after, changed) : after;
  tx.changeSave(handle, { wantedSinceSent });
  if (!changed || !record.attempts.some(isCreate)) return;

  const { values } = tx.state();
  const valuesWhenEdited = new Map(record.valuesWhenEdited);
  for (const field of topFields(changed)) valuesWhenEdited.set(field, values);
  tx.changeSave(handle, { valuesWhenEdited });
}

/** A failure lasts until the user acts on the entity. A create that may exist stays unsure. */
function endFailure<T extends object>(tx: Transaction<T>, handle: Handle): void {
  const record = tx.saves.get(handle);
  if (!record || record.status === 'saving') return;
  const mayExist = record.attempts.some(isCreate) && tx.current(handle) && !tx.original(handle);
  tx.changeSave(handle, mayExist ? { status: 'unsure' } : { status: 'idle', error: undefined });
}

export function setCurrent<T extends object>(
  tx: Transaction<T>,
  handle: Handle,
  current: T | undefined,
  by: Author = 'user',
): void {
  const sides = tx.sides(handle);
  const last = tx.saves.get(handle)?.attempts.at(-1);
  // After an unsure removal the row is only assumed gone, so a second removal must be sent.
  const isRemovedAgain = !current && !sides.original && last && !last.sent;
  const edit = isRemovedAgain ? { original: last.original, current } : { ...sides, current };
  writeEdit(tx, handle, edit, by);
}

export function add<T extends object>(tx: Transaction<T>, value: T): Handle {
  const entity = checkedEntity(tx, value, 'The entity');
  const handle = tx.registry.register(tx.keying.keyOf(entity));
  if (tx.current(handle)) {
    fail('DUPLICATE_IDENTITY', `${tx.keying.describe(entity)} exists. Use update or upsert.`);
  }
  setCurrent(tx, handle, entity);
  return handle;
}

export function upsert<T extends object>(tx: Transaction<T>, value: T): Handle {
  const handle = tx.handleOf(checkedEntity(tx, value, 'The entity'));
  const held = tx.sides(handle).current ?? tx.original(handle);
  if (!held) return add(tx, value);
  setCurrent(tx, handle, checkedEdit(tx, handle, held, value));
  return handle;
}

export function update<T extends object>(
  tx: Transaction<T>,
  ref: unknown,
  change: Partial<T> | ((held: T) => T),
  base?: Partial<T>,
): Handle {
  const handle = tx.find(ref);
  const held = tx.sides(handle).current;
  if (!held) fail('NOT_FOUND', `There is no entity ${show(ref)} to update. Use add or upsert.`);
  const changed = (entity: T): T =>
    typeof change === 'function' ? change(entity) : patched(entity, change, tx.original(handle));
  if (base === undefined) {
    setCurrent(tx, handle, checkedEdit(tx, handle, held, changed(held)));
  } else {
    const shown = wholeBase(held, withoutProxies(base));
    writeEdit(tx, handle, submittedEdit(tx, handle, shown, changed(shown)), 'user');
  }
  return handle;
}

function patched<T extends object>(held: T, patch: Partial<T>, original: T = held): T {
  demand(isObject(patch), 'A change is an object or a function', patch);
  demand(
    hasFields(held),
    'An entity with private state takes a function that builds a new one',
    patch,
  );
  let next = overlay(held, { ...withoutProxies(patch, held) } as T);
  // Clearing a field that the original never had should leave the entity clean.
  for (const [field, value] of Object.entries(patch)) {
    if (value === undefined && fieldOf(original, field) === ABSENT) {
      next = withField(next, field, ABSENT);
    }
  }
  return next;
}

/** Returns whether there was such an entity. */
export function remove<T extends object>(tx: Transaction<T>, ref: unknown): boolean {
  const handle = tx.find(ref);
  if (!tx.current(handle)) return false;
  setCurrent(tx, handle, undefined);
  return true;
}

export function revert<T extends object>(
  tx: Transaction<T>,
  handle: Handle,
  fields?: readonly string[],
): void {
  const { original, current } = tx.sides(handle);
  if (!fields) {
    if (tx.edits.get(handle)) writeEdit(tx, handle, { original, current: original }, 'user');
    forgetAttempts(tx, handle);
  } else if (original && current) {
    const paths = fields.map((field) => [field]);
    setCurrent(tx, handle, copyPaths(current, original, paths));
  }
}

export function resolve<T extends object>(
  tx: Transaction<T>,
  ref: unknown,
  resolution: Resolution<T>,
): void {
  const handle = tx.find(ref);
  const edit = tx.edits.get(handle);
  if (!edit?.conflict) fail('NOT_FOUND', `Entity ${show(ref)} has no conflict to resolve.`);
  writeEdit(tx, handle, resolved(tx, handle, edit, resolution), 'user');
  if (resolution === 'remote' && !tx.edits.get(handle)) forgetAttempts(tx, handle);
}

/** The user gives the edit up, and takes whatever the server turns out to have. */
function forgetAttempts<T extends object>(tx: Transaction<T>, handle: Handle): void {
  const isSaving = tx.saves.get(handle)?.status === 'saving';
  if (!isSaving) tx.changeSave(handle, { status: 'idle', error: undefined, attempts: [] });
}

/** Makes the local edits that a change set describes. Its entities may have temporary ids still. */
export function applyChanges<T extends object>(
  tx: Transaction<T>,
  { added, modified, removed }: ChangeSet<T>,
): void {
  const { keying } = tx;
  for (const entity of removed) setCurrent(tx, tx.handleOf(entity), undefined);
  for (const { before, after } of modified) {
    setCurrent(tx, tx.handleOf(before), keying.withIdentityOf(after, before));
  }
  for (const entity of added) {
    const original = tx.original(tx.handleOf(entity));
    const restored = original ? keying.withIdentityOf(entity, original) : entity;
    setCurrent(tx, tx.registry.register(keying.keyOf(restored)), restored);
  }
}
