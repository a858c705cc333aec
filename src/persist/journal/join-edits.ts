// Makes one edit of two tabs' edits of an entity, once both stand on the same row.
import { hasFields } from '../../identity/kind';
import { type Edit, joinConflicts, type OpenConflict, rebase, type Rules } from '../../store/port';
import { isRemovedByUser, type Trail } from './entry';
import { laterActs, replacing, withActsOf, withFields } from './trail';

/** An entry's edit once it stands on the newest row. */
export interface Rebased<T> {
  readonly edit: Edit<T>;
  readonly trail: Trail<T>;
}

/** The later act says whether the entity exists. Then each field goes to the later act on that field. */
export function joinEdits<T extends object>(
  rules: Rules<T>,
  earlier: Rebased<T>,
  later: Rebased<T>,
): Rebased<T> {
  const { original, current: ofEarlier } = earlier.edit;
  const ofLater = later.edit.current;
  if (isGoneByServer(earlier) && ofLater) return withActsOfGone(rules, later, earlier);
  if (isGoneByServer(later) && ofEarlier) return withActsOfGone(rules, earlier, later);
  if (!hasFields(ofLater) || !hasFields(ofEarlier)) return later;

  let current = ofLater;
  const acts = new Map(later.trail.acts);
  const wonByEarlier: string[] = [];
  for (const [field, act] of earlier.trail.acts) {
    const rival = acts.get(field);
    if (rival?.at === act.at) continue;
    const earlierWins = !rival || act.at > rival.at;
    const [winningAct, losingAct] = earlierWins ? [act, rival] : [rival, act];
    const [winner, loser] = earlierWins ? [ofEarlier, ofLater] : [ofLater, ofEarlier];
    const isConcurrent = losingAct !== undefined && !winningAct.replaced.includes(losingAct.at);
    const source = isConcurrent ? withNestedEdits(rules, original, winner, loser, field) : winner;
    current = withFields(current, source, [field]);
    acts.set(field, replacing(winningAct, losingAct));
    if (earlierWins) wonByEarlier.push(field);
  }

  let { wanted } = later.trail;
  if (wanted && earlier.trail.wanted) {
    wanted = withFields(wanted, earlier.trail.wanted, wonByEarlier);
  }
  const conflict = conflictOfWinners(earlier.edit, later.edit, wonByEarlier);
  return { edit: { original, current, conflict }, trail: { ...later.trail, acts, wanted } };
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

/** Two tabs that did not see each other may have edited different parts of one field. Both stay. */
function withNestedEdits<T extends object>(
  rules: Rules<T>,
  original: T | undefined,
  winner: T,
  loser: T,
  field: string,
): T {
  const isRevert = !original || rules.agreeAt(original, winner, [field]);
  return isRevert ? winner : rules.merge(original, winner, loser).value;
}

function partOf<T>(
  conflict: OpenConflict<T> | undefined,
  keeps: (field: string) => boolean,
): OpenConflict<T> | undefined {
  const paths = conflict?.paths.filter(([field]) => keeps(field)) ?? [];
  return conflict && paths.length ? { ...conflict, paths } : undefined;
}
