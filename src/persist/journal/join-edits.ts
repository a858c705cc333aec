// Makes one edit of two tabs' edits of an entity, once both stand on the same row.
import { hasFields } from '../../identity/kind';
import { type Edit, joinConflicts, type OpenConflict, rebase, type Rules } from '../../store/port';
import { type Act, isRemovedByUser, type Trail } from './entry';
import { withFields } from './fields';
import { laterActs, replacing, withActsOf } from './trail-acts';

/** An entry's edit once it stands on the newest row. */
export interface Rebased<T> {
  readonly edit: Edit<T>;
  readonly trail: Trail<T>;
}

/** One edit's claim to a field. */
interface Claim<T> {
  readonly act: Act;
  /** The whole entity, as that edit has it. */
  readonly current: T;
}

/** The later act says whether the entity exists. Then each field goes to the later act on that field. */
export function joinEdits<T extends object>(
  rules: Rules<T>,
  earlier: Rebased<T>,
  later: Rebased<T>,
): Rebased<T> {
  if (isGoneByServer(earlier) && later.edit.current) return withActsOfGone(rules, later, earlier);
  if (isGoneByServer(later) && earlier.edit.current) return withActsOfGone(rules, earlier, later);
  if (!hasFields(later.edit.current) || !hasFields(earlier.edit.current)) return later;
  return joinFields(rules, earlier, later);
}

/** Starts from the later edit, and goes through the fields on which the earlier one has an act. */
function joinFields<T extends object>(
  rules: Rules<T>,
  earlier: Rebased<T>,
  later: Rebased<T>,
): Rebased<T> {
  const { original } = earlier.edit;
  const acts = new Map(later.trail.acts);
  let current = later.edit.current as T;
  for (const field of earlier.trail.acts.keys()) {
    const winner = joinClaims(rules, original, field, claimsTo(field, [later, earlier]));
    acts.set(field, winner.act);
    current = withFields(current, winner.current, [field]);
  }

  const wonByEarlier = [...laterActs(earlier.trail, later.trail).keys()];
  let { wanted } = later.trail;
  if (wanted && earlier.trail.wanted) {
    wanted = withFields(wanted, earlier.trail.wanted, wonByEarlier);
  }
  const conflict = conflictOfWinners(earlier.edit, later.edit, wonByEarlier);
  return { edit: { original, current, conflict }, trail: { ...later.trail, acts, wanted } };
}

/** The claims of the edits that have an act on the field, latest first. */
function claimsTo<T>(field: string, edits: readonly Rebased<T>[]): Claim<T>[] {
  return edits
    .flatMap(({ edit, trail }) => {
      const act = trail.acts.get(field);
      return act ? [{ act, current: edit.current as T }] : [];
    })
    .sort((a, b) => b.act.at - a.act.at);
}

function joinClaims<T extends object>(
  rules: Rules<T>,
  original: T | undefined,
  field: string,
  [winner, loser]: readonly Claim<T>[],
): Claim<T> {
  // Two acts of one time are one act, which both tabs know.
  if (!loser || loser.act.at === winner.act.at) return winner;
  const act = replacing(winner.act, loser.act);
  const hasSeenLoser = winner.act.replaced.includes(loser.act.at);
  const isRevert = !original || rules.agreeAt(original, winner.current, [field]);
  if (hasSeenLoser || isRevert) return { act, current: winner.current };
  // Two tabs that did not see each other may have edited different parts of the field. Both stay.
  return { act, current: rules.merge(original, winner.current, loser.current).value };
}

/** A field is in conflict if it is so in the edit that has won it. */
function conflictOfWinners<T>(
  earlier: Edit<T>,
  later: Edit<T>,
  wonByEarlier: readonly string[],
): OpenConflict<T> | undefined {
  // Where the server has removed the entity, the conflict is over all of it.
  if (!earlier.original) return later.conflict;
  return joinConflicts(
    partOf(later.conflict, (field) => !wonByEarlier.includes(field)),
    partOf(earlier.conflict, (field) => wonByEarlier.includes(field)),
  );
}

/** The user has not removed the entity. The server has, and that left nothing to save. */
function isGoneByServer({ edit, trail }: Rebased<unknown>): boolean {
  return !edit.original && !edit.current && !isRemovedByUser(trail);
}

/** An edit that its tab has kept in conflict is still taken back by the other tab's later revert. */
function withActsOfGone<T extends object>(
  rules: Rules<T>,
  kept: Rebased<T>,
  gone: Rebased<T>,
): Rebased<T> {
  const fields = [...laterActs(gone.trail, kept.trail).keys()];
  const wanted = gone.trail.wanted as T;
  const trail = {
    ...withActsOf(kept.trail, gone.trail),
    wanted: withFields(kept.trail.wanted, wanted, fields),
  };
  if (!fields.length) return { edit: kept.edit, trail };
  const edit = { ...kept.edit, current: withFields(kept.edit.current, wanted, fields) };
  return { edit: edit.conflict ? rebase(rules, edit, edit.original) : edit, trail };
}

function partOf<T>(
  conflict: OpenConflict<T> | undefined,
  keeps: (field: string) => boolean,
): OpenConflict<T> | undefined {
  const paths = conflict?.paths.filter(([field]) => keeps(field)) ?? [];
  return conflict && paths.length ? { ...conflict, paths } : undefined;
}
