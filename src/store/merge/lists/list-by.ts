import { sameItems } from '../../../collections/change-set';
import { deepEqual } from '../../../identity/equal';
import { demandStrategy, type HashingStrategy } from '../../../identity/strategy';
import {
  equalByRules,
  type FieldOptions,
  type FieldRule,
  type ListBy,
  RULE,
  toFieldRules,
} from '../field-rules';
import { ABSENT } from '../fields';
import { share } from '../share';
import { ChildIndex, type ChildRules } from './children';
import { mergeLists } from './merge-lists';
import { isChildEcho, joinNewChildren } from './new-children';

/**
 * For the store option `fields`: says that a field is an array of children, which `identity` tells
 * apart. They are then merged one by one, and field by field. `fields` gives rules for their fields.
 */
export function listBy<C>(
  identity: HashingStrategy<C>,
  fields?: FieldOptions<NoInfer<C>>,
): ListBy<C> {
  demandStrategy(identity);
  const rules = { identity, fields: toFieldRules(fields) } as ChildRules;
  const sameChild = (a: unknown, b: unknown): boolean => equalByRules(rules.fields, a, b);
  const rule: FieldRule = {
    equals: (a, b) =>
      Array.isArray(a) && Array.isArray(b) ? sameItems(a, b, sameChild) : deepEqual(a, b),
    list: {
      merge: (sides, winner) => mergeLists(rules, sides, winner),
      share: (held, next) => shareChildren(rules, held, next),
      isEchoOf: (sent, echo) => isListEcho(rules, sent, echo),
    },
  };
  return Object.freeze({ identity, [RULE]: rule });
}

/** An unchanged child keeps its object, wherever it has moved. */
function shareChildren(rules: ChildRules, held: unknown[], next: unknown[]): unknown[] {
  const index = new ChildIndex(rules);
  index.add('base', held);
  const shared = index
    .add('local', next)
    .map(({ base, local }) =>
      equalByRules(rules.fields, base, local) ? base : share(base, local, rules.fields),
    );
  return sameItems(shared, next) ? next : shared;
}

function isListEcho(rules: ChildRules, sent: unknown[], echo: unknown[]): boolean {
  if (sent.length !== echo.length) return false;
  const index = new ChildIndex(rules);
  const base = index.add('base', sent);
  const lists = { base, local: index.add('local', sent), remote: index.add('remote', echo) };
  joinNewChildren(rules, lists, true);
  return base.every(
    (child) => child.remote !== ABSENT && isChildEcho(rules, child.base, child.remote),
  );
}
