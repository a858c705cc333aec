// Makes one edit of two tabs' edits of an entity, once both stand on the same row.
import { hasFields } from '../../identity/kind';
import {
  type Edit,
  joinConflicts,
  type OpenConflict,
  type Path,
  rebase,
  type Rules,
} from '../../store/port';
import { wantsNoValue, type Trail } from './entry';
import { withFields } from './fields';
import { type Bid, joinField } from './join-field';
import { laterActs, withActsOf } from './trail-acts';
import { isSent } from './trail-saves';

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
  if (isGoneByServer(earlier) && later.edit.current) {
    return keptAgainstRemoval(rules, later, earlier);
  }
  if (isGoneByServer(later) && earlier.edit.current) {
    return keptAgainstRemoval(rules, earlier, later);
  }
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
    const [bid, rival] = [bidOf(earlier, field) as Bid<T>, bidOf(later, field)];
    const joined = rival ? joinField(rules, original, field, [bid, rival]) : bid;
    acts.set(field, joined.act);
    current = withFields(current, joined.current, [field]);
  }

  const wonByEarlier = [...laterActs(earlier.trail, later.trail).keys()];
  let { wanted } = later.trail;
  if (wanted && earlier.trail.wanted) {
    wanted = withFields(wanted, earlier.trail.wanted, wonByEarlier);
  }
  const conflict = conflictOfWinners(rules, current, [earlier.edit, later.edit], wonByEarlier);
  return { edit: { original, current, conflict }, trail: { ...later.trail, acts, wanted } };
}

function bidOf<T>({ edit, trail }: Rebased<T>, field: string): Bid<T> | undefined {
  const act = trail.acts.get(field);
  return act && { act, current: edit.current as T, isSent: isSent(trail, field) };
}

/** A path is in conflict if it is so in the edit that has won its field, or has got its value in. */
function conflictOfWinners<T extends object>(
  rules: Rules<T>,
  joined: T,
  [earlier, later]: readonly [Edit<T>, Edit<T>],
  wonByEarlier: readonly string[],
): OpenConflict<T> | undefined {
  // Where the server has removed the entity, the conflict is over all of it.
  if (!earlier.original) return later.conflict;
  const isFromEarlier = (path: Path): boolean =>
    wonByEarlier.includes(path[0]) || !rules.agreeAt(joined, later.current, path);
  const isFromLater = (path: Path): boolean =>
    !wonByEarlier.includes(path[0]) || !rules.agreeAt(joined, earlier.current, path);
  return joinConflicts(
    partOf(later.conflict, isFromLater),
    partOf(earlier.conflict, isFromEarlier),
  );
}

/** The user has not removed the entity. The server has, and that left nothing to save. */
function isGoneByServer({ edit, trail }: Rebased<unknown>): boolean {
  return !edit.original && !edit.current && !wantsNoValue(trail);
}

/** An edit that its tab has kept in conflict is still taken back by the other tab's later revert. */
function keptAgainstRemoval<T extends object>(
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
  keeps: (path: Path) => boolean,
): OpenConflict<T> | undefined {
  const paths = conflict?.paths.filter(keeps) ?? [];
  return conflict && paths.length ? { ...conflict, paths } : undefined;
}
