import { deepEqual } from '../../identity/equal';
import { type Fields, isObject } from '../../identity/kind';
import type { FieldRule, FieldRules } from './field-rules';
import { asClassOf, fieldOf, opensAt } from './fields';

/** `next`, holding the objects of `held` wherever they are unchanged. Neither is changed. */
export function share<V>(held: unknown, next: V, rules?: FieldRules): V {
  return shareWithin([], held, next, rules) as V;
}

function shareWithin(
  ancestors: unknown[],
  held: unknown,
  next: unknown,
  rules?: FieldRules,
): unknown {
  if (!isObject(held) || !isObject(next) || ancestors.includes(next)) return next;
  if (deepEqual(held, next)) return held;
  const isList = Array.isArray(next);
  if (!isList && !opensAt(ancestors.length, next)) return next;

  let copy: Fields | undefined;
  ancestors.push(next);
  for (const [field, value] of Object.entries(next)) {
    const old = fieldOf(held, field);
    const rule = rules?.get(field);
    const kept = rule
      ? shareByRule(ancestors, rule, old, value)
      : shareWithin(ancestors, old, value);
    if (Object.is(kept, value)) continue;
    copy ??= (isList ? next.slice() : asClassOf(next, { ...next })) as Fields;
    // The copy has this field as its own already, so assigning is safe.
    copy[field] = kept;
  }
  ancestors.pop();
  return copy ?? next;
}

function shareByRule(ancestors: unknown[], rule: FieldRule, held: unknown, next: unknown): unknown {
  if (rule.equals(held, next)) return held;
  if (rule.list && Array.isArray(held) && Array.isArray(next)) return rule.list.share(held, next);
  return shareWithin(ancestors, held, next);
}
