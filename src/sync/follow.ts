// Keeps the children's field true to the parents' ids.
import { deepEqual } from '../identity/equal';
import { hasFields, isObject } from '../identity/kind';
import { type Edit, type Handle, type PortTransaction, rebase, withField } from '../store/port';
import type { Link } from './link';

/** Gives a child the real ids of its parents, and marks those that have none yet. */
export function follow(link: Link, tx: PortTransaction<object>, handle: Handle): void {
  takeRealIds(link, tx, handle);
  markUnsavedParents(link, tx, handle);
}

function takeRealIds(link: Link, tx: PortTransaction<object>, handle: Handle): void {
  const { child } = link;
  const held = child.original(handle);
  const edit = child.edit(handle) ?? { original: held, current: held };
  // After a save in one request, the original may hold the temporary id too.
  const original = withRealIds(link, edit.original, false);
  const current = withRealIds(link, edit.current, true);
  if (current === edit.current && original === edit.original) return;

  let next: Edit<object> = { ...edit, original, current };
  if (current && !child.keying.same(current, edit.current as object)) {
    // The reply is matched to the identity that was sent. It leads here again.
    if (child.saveRecord(handle)?.status === 'saving') return;
    next = withDuplicate(link, handle, next);
    tx.swapIdentity(handle, child.keying.keyOf(current));
  }
  // As a save's step, so that it is no step of undo, and the earlier steps get the real id too.
  tx.log({ by: 'save', handle, before: edit.current, after: current });
  tx.write(handle, next);
}

/** The same entity if it holds no swapped id. */
function withRealIds(
  link: Link,
  entity: object | undefined,
  isCurrent: boolean,
): object | undefined {
  if (!hasFields(entity)) return entity;
  const value: unknown = Reflect.get(entity, link.field);
  const refs: unknown[] = Array.isArray(value) ? value : [value];
  const real = refs.map((ref) => realRef(link, ref, isCurrent));
  if (real.every((ref, i) => Object.is(ref, refs[i]))) return entity;
  return withField(entity, link.field, Array.isArray(value) ? real : real[0]);
}

/** A ref keeps its form: a bare id stays one, and an object gets the new identity fields. */
function realRef(link: Link, ref: unknown, isCurrent: boolean): unknown {
  const { parent, field } = link;
  const [key] = link.keysIn({ [field]: ref });
  const realKey = key === undefined ? undefined : link.realKeyFor(key);
  if (realKey === undefined) return ref;
  const handle = link.parentOf(key);
  // The server's row does name a parent's old id, if that was a real one.
  if (!isCurrent && parent.facts(handle).hadServerId) return ref;

  const entity = parent.current(handle) ?? parent.original(handle);
  const isBare =
    !isObject(ref) || (key === ref && parent.keying.keyOf(entity ?? ref) !== (entity ?? ref));
  if (isBare) return realKey;
  return entity ? parent.keying.withIdentityOf(ref, entity) : ref;
}

/** The child's new identity may be that of a row which a refetch has brought already. */
function withDuplicate(link: Link, handle: Handle, edit: Edit<object>): Edit<object> {
  const { child } = link;
  const other = child.findKey(child.keying.keyOf(edit.current as object));
  const original = other === handle ? undefined : child.original(other);
  const shown = other === handle ? undefined : child.current(other);
  const current = shown
    ? child.rules.merge(original, shown, edit.current as object).value
    : edit.current;
  if (!original) return { ...edit, current };
  return child.edit(other) ? { original, current } : rebase(child.rules, edit, original);
}

function markUnsavedParents(link: Link, tx: PortTransaction<object>, handle: Handle): void {
  const { child, field } = link;
  const keys = link.unsavedKeysOf(handle);
  if (deepEqual(keys, link.markedKeysOf(handle))) return;
  const others = Object.entries(child.saveRecord(handle)?.unsavedParents ?? {}).filter(
    ([name]) => name !== field,
  );
  const marks = keys.length ? [...others, [field, keys] as const] : others;
  tx.changeSave(handle, { unsavedParents: marks.length ? Object.fromEntries(marks) : undefined });
}
