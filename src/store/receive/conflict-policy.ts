import { demand } from '../../errors';
import { isObject } from '../../identity/kind';
import { conflictOf, type Edit, type Resolution, takeRemote } from '../merge/conflict';
import type { Handle } from '../state/handle-map';
import type { StoreOptions } from '../state/options';
import type { Reader } from '../state/reader';
import { checkedEdit } from './validate';

export type ConflictPolicy<T> = StoreOptions<T>['onConflict'];

/** The edit that is left when a conflict is resolved. What was not in dispute always survives. */
export function resolved<T extends object>(
  store: Reader<T>,
  handle: Handle,
  edit: Edit<T>,
  resolution: Resolution<T>,
): Edit<T> {
  const { original, current } = edit;
  if (resolution === 'local') return { original, current };
  if (resolution === 'remote') return { original, current: takeRemote(store.rules, edit) };
  demand(isObject(resolution), "A resolution is 'local', 'remote' or an entity", resolution);
  return { original, current: checkedEdit(store, handle, (current ?? original) as T, resolution) };
}

/** Puts an edit's new conflict, if it has one, to the policy. */
export function withPolicy<T extends object>(
  store: Reader<T>,
  handle: Handle,
  edit: Edit<T>,
  policy: ConflictPolicy<T> = store.options.onConflict,
): Edit<T> {
  const conflict = conflictOf(store.rules, edit);
  if (!conflict) return edit;
  const answer = (typeof policy === 'function' ? policy(conflict) : policy) ?? 'ask';
  return answer === 'ask' ? edit : resolved(store, handle, edit, answer);
}

/** As `withPolicy`, where nobody could catch an error: a policy that throws leaves the conflict. */
export function withPolicyOrAsk<T extends object>(
  store: Reader<T>,
  handle: Handle,
  edit: Edit<T>,
): Edit<T> {
  try {
    return withPolicy(store, handle, edit);
  } catch {
    return edit;
  }
}
