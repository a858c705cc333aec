import { deepEqual } from '../../identity/equal';
import { type Fields, isObject } from '../../identity/kind';
import { asClassOf, fieldOf, opensAt } from './fields';

/** `next`, holding the objects of `held` wherever they are equal. Neither is changed. */
export function share<V>(held: unknown, next: V): V {
  return shareWithin([], held, next) as V;
}

function shareWithin(ancestors: unknown[], held: unknown, next: unknown): unknown {
  if (!isObject(held) || !isObject(next) || ancestors.includes(next)) return next;
  if (deepEqual(held, next)) return held;
  const isList = Array.isArray(next);
  if (!isList && !opensAt(ancestors.length, next)) return next;

  let copy: Fields | undefined;
  ancestors.push(next);
  for (const [field, value] of Object.entries(next)) {
    const kept = shareWithin(ancestors, fieldOf(held, field), value);
    if (Object.is(kept, value)) continue;
    copy ??= (isList ? next.slice() : asClassOf(next, { ...next })) as Fields;
    // The copy has this field as its own already, so assigning is safe.
    copy[field] = kept;
  }
  ancestors.pop();
  return copy ?? next;
}
