import { isEchoOf } from '../echo';
import { equalByRules, type Sides, type Winner } from '../field-rules';
import { ABSENT } from '../fields';
import { CREATED, merge } from '../merge';
import { type Child, ChildIndex, type ChildRules } from './children';
import { joinNewChildren, type Lists } from './new-children';

/** Merges the children one by one, and then their order, in linear time. */
export function mergeLists(
  rules: ChildRules,
  sides: Sides<unknown[]>,
  winner: Winner,
): { value: unknown[]; isDisputed: boolean } {
  const isReply = sides.beforeSave !== undefined;
  const lists = joinNewChildren(rules, lineUp(rules, sides), isReply);

  let isDisputed = false;
  const results = new Map<Child, unknown>();
  for (const child of new Set([...lists.local, ...lists.remote])) {
    const result = mergeChild(rules, child, winner, isReply);
    isDisputed ||= result.isDisputed;
    if (result.value !== ABSENT) results.set(child, result.value);
  }
  const order = mergeOrder(lists, (child) => results.has(child));
  return { value: order.map((child) => results.get(child)), isDisputed };
}

function lineUp(rules: ChildRules, { base, local, remote, beforeSave }: Sides<unknown[]>): Lists {
  const index = new ChildIndex(rules);
  if (Array.isArray(beforeSave?.value)) index.add('beforeSave', beforeSave.value);
  return {
    base: index.add('base', base),
    local: index.add('local', local),
    remote: index.add('remote', remote),
  };
}

/** A value of ABSENT leaves the child out. */
function mergeChild(
  { fields }: ChildRules,
  child: Child,
  winner: Winner,
  isReply: boolean,
): { value: unknown; isDisputed: boolean } {
  const { base, local, remote } = child;
  if (local !== ABSENT && remote !== ABSENT) {
    const before = child.beforeSave === ABSENT ? CREATED : child.beforeSave;
    // A child that was not in the save cannot have been normalised by it.
    const beforeSave = isReply && base !== ABSENT ? { value: before } : undefined;
    const { value, disputes } = merge(fields, { base, local, remote, beforeSave }, winner);
    return { value, isDisputed: disputes.length > 0 };
  }

  const survivor = local === ABSENT ? remote : local;
  if (base === ABSENT) return { value: survivor, isDisputed: false };
  const isUnchanged = equalByRules(fields, base, survivor) || isEchoOf(base, survivor);
  return isUnchanged
    ? { value: ABSENT, isDisputed: false }
    : { value: child[winner], isDisputed: true };
}

/**
 * The order of the side that reordered, or the local one if both did. A child that only the other
 * side has comes after its predecessor there.
 */
function mergeOrder({ base, local, remote }: Lists, isKept: (child: Child) => boolean): Child[] {
  const followsRemote = isReordered(base, remote) && !isReordered(base, local);
  const leading = new Set((followsRemote ? remote : local).filter(isKept));
  const other = (followsRemote ? local : remote).filter(isKept);

  const atStart: Child[] = [];
  const followers = new Map<Child, Child[]>();
  let run = atStart;
  for (const child of other) {
    if (leading.has(child)) {
      run = [];
      followers.set(child, run);
    } else run.push(child);
  }
  return atStart.concat([...leading].flatMap((child) => [child, ...(followers.get(child) ?? [])]));
}

/** Whether the children that both lists have stand in another order. */
function isReordered(base: readonly Child[], side: readonly Child[]): boolean {
  const [inBase, inSide] = [new Set(base), new Set(side)];
  const kept = side.filter((child) => inBase.has(child));
  return base.filter((child) => inSide.has(child)).some((child, i) => child !== kept[i]);
}
