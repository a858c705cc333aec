import { demand } from '../../errors';
import { isObject } from '../../identity/kind';
import { type Edit, joinConflicts } from '../merge/conflict';
import { overlay } from '../merge/fields';
import { openConflict } from '../merge/rebase';
import { withPolicy } from '../receive/conflict-policy';
import { checkedEdit } from '../receive/validate';
import type { Handle } from '../state/handle-map';
import type { Reader } from '../state/reader';

/** The options of `update`. */
export interface UpdateOptions<T> {
  /**
   * What the form showed when it was opened. A field that still equals it is left alone, and one
   * that the server has since changed differently is a conflict.
   */
  base?: Partial<T> | undefined;
}

/** A form's base as a whole entity. The fields that it does not show count as unchanged. */
export function wholeBase<T extends object>(held: T, base: Partial<T>): T {
  demand(isObject(base), 'base is the entity as the form first showed it', base);
  return overlay(held, base as T);
}

/** The edit that results when only what the user changed from `base` to `submitted` is applied. */
export function submittedEdit<T extends object>(
  store: Reader<T>,
  handle: Handle,
  base: T,
  submitted: T,
): Edit<T> {
  const { rules } = store;
  const edit = store.sides(handle);
  const { original } = edit;
  const held = edit.current as T;
  const { value, disputes } = rules.merge(base, submitted, held);
  const current = checkedEdit(store, handle, held, value);
  if (!original || !disputes.length) return { ...edit, current };

  // Where the value in the way is the user's own unsaved one, the later edit simply stands.
  const paths = disputes.filter((path) =>
    rules.isList(path)
      ? rules.merge(base, submitted, original).disputes.some(([field]) => field === path[0])
      : rules.agreeAt(held, original, path),
  );
  if (!paths.length) return { ...edit, current };
  const conflict = openConflict(rules, { base, local: submitted, remote: original }, paths);
  return withPolicy(store, handle, {
    original,
    current,
    conflict: joinConflicts(edit.conflict, conflict),
  });
}
