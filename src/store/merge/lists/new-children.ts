// A child that is sent without an id comes back with one, and the user may have edited it meanwhile.
// Identity cannot line up those three versions, so this does, by what the children hold.
import { deepEqual } from '../../../identity/equal';
import { hasFields, isObject } from '../../../identity/kind';
import { isEchoOf } from '../echo';
import { ABSENT, fieldOf } from '../fields';
import { type Child, type ChildRules, hasIdentity, type Side } from './children';

export type Lists = Record<'base' | 'local' | 'remote', Child[]>;

/** Joins the versions of each new child, and returns the lists with the joined children in them. */
export function joinNewChildren(rules: ChildRules, lists: Lists, isReply: boolean): Lists {
  const isUnnamed = (value: unknown): boolean => isObject(value) && !hasIdentity(rules, value);
  // In a reply, a child under a temporary id is new as well.
  const isNew = ({ base, beforeSave }: Child): boolean =>
    isUnnamed(base) || (isReply && beforeSave === ABSENT && isObject(base));
  const sent = lists.base.filter((child) => child.remote === ABSENT && isNew(child));
  if (!sent.length) return lists;

  const joined = new Map<Child, Child>();
  const join = (child: Child, side: Side, other: Child): void => {
    child[side] = other[side];
    joined.set(other, child);
  };
  const onlyIn = (side: 'local' | 'remote'): Child[] => {
    const otherSide = side === 'local' ? 'remote' : 'local';
    return lists[side].filter((child) => child.base === ABSENT && child[otherSide] === ABSENT);
  };

  const replaced = sent.filter(({ base, local }) => local === ABSENT && isUnnamed(base));
  const added = onlyIn('local').filter(({ local }) => isUnnamed(local));
  for (const [child, edited] of matchEdits(replaced, added)) join(child, 'local', edited);

  const unknown = onlyIn('remote');
  for (const [child, echo] of matchEchoes(rules, sent, unknown)) {
    join(child, 'remote', echo);
    // Gaining an id is no edit by the server, so the user's removal is not in dispute.
    if (child.local === ABSENT) child.base = child.remote;
  }

  // The user removed a child that the server may have kept in another form. Joining them is a guess,
  // which the merge then reports as a dispute.
  const unmatched = unknown.filter((child) => !joined.has(child)).values();
  for (const child of sent.filter(({ local, remote }) => local === ABSENT && remote === ABSENT)) {
    const guess = unmatched.next().value;
    if (guess) join(child, 'remote', guess);
  }

  const rejoin = (list: Child[]): Child[] => list.map((child) => joined.get(child) ?? child);
  return { base: lists.base, local: rejoin(lists.local), remote: rejoin(lists.remote) };
}

/** Pairs each child that the local side no longer has with the added one that is most like it. */
function matchEdits(replaced: readonly Child[], added: readonly Child[]): [Child, Child][] {
  if (replaced.length === added.length) return replaced.map((child, i) => [child, added[i]]);
  const pairs: [Child, Child][] = [];
  const free = new Set(added);
  for (const child of replaced) {
    const best = mostLike(child.base as object, free);
    if (!best) continue;
    free.delete(best);
    pairs.push([child, best]);
  }
  return pairs;
}

/** Looking only this far ahead keeps the merge linear. */
const MOST_CANDIDATES = 64;

function mostLike(base: object, candidates: Iterable<Child>): Child | undefined {
  let best: Child | undefined;
  let bestScore = 0;
  let seen = 0;
  for (const candidate of candidates) {
    const score = Object.entries(base).filter(([field, value]) =>
      deepEqual(value, fieldOf(candidate.local, field)),
    ).length;
    if (score > bestScore) {
      best = candidate;
      bestScore = score;
    }
    seen++;
    if (seen === MOST_CANDIDATES) break;
  }
  return best;
}

/** Pairs sent children with the server's by the fields that were sent, and in order among equals. */
function matchEchoes(
  rules: ChildRules,
  sent: readonly Child[],
  unknown: readonly Child[],
): [Child, Child][] {
  if (!unknown.length) return [];
  const pairs: [Child, Child][] = [];
  const taken = new Set<Child>();
  // One index of the server's children for each set of fields that was sent. There are few sets.
  const indexes = new Map<string, Map<string, Set<Child>>>();
  for (const child of sent) {
    const fields = indexableFields(rules, child.base as object, unknown[0].remote);
    const name = JSON.stringify(fields);
    const index = indexes.get(name) ?? indexBy(fields, unknown);
    indexes.set(name, index);

    const candidates = index.get(textOf(fields, child.base)) ?? new Set();
    for (const candidate of candidates) {
      if (taken.has(candidate)) candidates.delete(candidate);
      else if (isChildEcho(rules, child.base, candidate.remote)) {
        taken.add(candidate);
        pairs.push([child, candidate]);
        break;
      }
    }
  }
  return pairs;
}

/** Whether `echo` holds each field that was sent. The server may add fields, fill empty ones or drop some. */
export function isChildEcho(rules: ChildRules, sent: unknown, echo: unknown): boolean {
  if (!hasFields(sent) || !hasFields(echo)) return isEchoOf(sent, echo);
  return sentFields(rules, sent, echo).every((field) => {
    const [mine, theirs] = [fieldOf(sent, field), fieldOf(echo, field)];
    const rule = rules.fields.get(field);
    if (rule?.list && Array.isArray(mine) && Array.isArray(theirs)) {
      return rule.list.isEchoOf(mine, theirs);
    }
    return isEchoOf(mine, theirs) || !!rule?.equals(mine, theirs);
  });
}

function sentFields({ identity }: ChildRules, sent: object, echo: unknown): string[] {
  const isIdentity = (field: string): boolean =>
    !!identity.parts?.some((part) => part.field === field);
  return Object.keys(sent).filter(
    (field) =>
      fieldOf(sent, field) != null && fieldOf(echo, field) !== ABSENT && !isIdentity(field),
  );
}

/** The sent fields that an echo must repeat to the letter. */
function indexableFields(rules: ChildRules, sent: object, sample: unknown): string[] {
  return sentFields(rules, sent, sample).filter(
    (field) => !isObject(fieldOf(sent, field)) && !rules.fields.has(field),
  );
}

function indexBy(fields: readonly string[], children: readonly Child[]): Map<string, Set<Child>> {
  const index = new Map<string, Set<Child>>();
  for (const child of children) {
    const text = textOf(fields, child.remote);
    index.set(text, (index.get(text) ?? new Set<Child>()).add(child));
  }
  return index;
}

function textOf(fields: readonly string[], value: unknown): string {
  const parts = fields.map((field) => fieldOf(value, field));
  return parts.map((part) => (isObject(part) ? '' : String(part))).join('\n');
}
