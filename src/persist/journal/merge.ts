// Makes one entity of an entry and its siblings. The result does not depend on which tab works it out.
import { hasFields } from '../../identity/kind';
import {
  type Attempt,
  type Edit,
  joinConflicts,
  type OpenConflict,
  originalAfterEchoes,
  rebase,
  type SaveRecord,
  type StorePort,
  type Unanswered,
} from '../../store/port';
import { lead, over, type ServerRow } from '../server-row';
import { caughtUp, echoedSaves, type Saves } from './catch-up';
import type { Act, Entry, Trail } from './entry';
import { fieldsChangedBy, replacing, wantedSince, withFields } from './trail';

export interface MergedEntries<T> {
  readonly server: ServerRow<T>;
  readonly edit: Edit<T>;
  readonly save: SaveRecord<T> | undefined;
  /** As in a save's record. It is not stored, because the trail tells it. */
  readonly wanted: T | undefined;
  readonly trail: Trail<T>;
}

/** An entry's edit once it stands on the newest row. */
interface Rebased<T> {
  readonly edit: Edit<T>;
  readonly trail: Trail<T>;
}

export interface MergeInput<T> {
  /** In the order of their keys, which breaks ties. */
  readonly entries: readonly Entry<T>[];
  /** The entity's key in the store. */
  readonly key: unknown;
  /** What else is known of the server's row. */
  readonly known: ServerRow<T>;
  /** This tab's own attempt, if it is waiting for the reply. */
  readonly inFlight: Attempt<T> | undefined;
  /** Is given each conflict that arises here. */
  readonly withPolicy: (edit: Edit<T>) => Edit<T>;
}

export function mergeEntries<T extends object>(
  port: StorePort<T>,
  input: MergeInput<T>,
): MergedEntries<T> {
  const { entries, key, known, inFlight, withPolicy } = input;
  const bySave = entries.toSorted(compareSaves);
  const { save, trail: ofSave } = bySave[bySave.length - 1];
  // What was said under a former key was said of another row.
  const ofKey = bySave.filter((entry) => port.keying.strategy.equals(entry.key, key));
  const server = [known, ...ofKey.map((entry) => entry.server)].reduce((a, b) =>
    lead(port.rules, b, a) >= 0 ? over(b, a) : over(a, b),
  );

  // Only the reply can tell what a row says of the fields in flight. Until then they count as saved.
  const row = inFlight ? rowIfTaken(inFlight, server.row) : server.row;
  const saves = entries.map(({ trail }) => trail).reduce<Saves<T>>(joinSaves, entries[0].trail);
  const attempts = inFlight ? [inFlight] : (save?.attempts ?? []);
  // Once a removal is unsure, its row is only assumed gone. Had it been seen gone, that would have settled it.
  const echoable =
    inFlight || save?.status === 'saving' ? attempts : attempts.filter(({ sent }) => sent);
  const missable = [saves, ...echoedSaves(port, echoable, ofSave, row)];
  const rebased = entries.toSorted(compareActs).map((entry): Rebased<T> => {
    const wanted = wantedSince(entry.trail, attempts, ofSave);
    const edit = missable.reduce(
      (held, each) => caughtUp(port, { ...entry, edit: held }, each),
      inFlight ? keptForReply(entry, inFlight, wanted) : entry.edit,
    );
    return { edit: onto(port, edit, { attempts, wanted }, row, withPolicy), trail: entry.trail };
  });

  const { edit, trail } = rebased.reduce((earlier, later) => joinEdits(port, earlier, later));
  const { sentAt, sender, saveChangedAt, carried } = ofSave;
  const [origin] = entries.flatMap((entry) => entry.trail.origin ?? []).sort();
  const { savedWhole, savedFields, savedRow } = saves;
  return {
    server,
    edit: withKeyOf(port, edit, key, savedRow),
    save,
    wanted: wantedSince(trail, save?.attempts ?? attempts, ofSave),
    trail: {
      ...trail,
      savedWhole,
      savedFields,
      savedRow,
      sentAt,
      sender,
      saveChangedAt,
      carried,
      origin,
    },
  };
}

/** An edit made under a temporary id may outlast the row that was created, and keeps that row's id. */
function withKeyOf<T extends object>(
  { keying }: StorePort<T>,
  edit: Edit<T>,
  key: unknown,
  savedRow: T | undefined,
): Edit<T> {
  const hasKey = (entity: T): boolean => keying.hasKey(entity, key);
  if (!edit.current || hasKey(edit.current) || !savedRow || !hasKey(savedRow)) return edit;
  return { ...edit, current: keying.withIdentityOf(edit.current, savedRow) };
}

function rowIfTaken<T extends object>(attempt: Attempt<T>, row: T | undefined): T | undefined {
  const { original, sent } = attempt;
  return original && sent && row ? withFields(row, sent, fieldsChangedBy(attempt)) : sent;
}

/** The other tab has heard that the entity is gone, and this one waits for the reply to an update of it. */
function keptForReply<T extends object>(
  { edit, trail }: Entry<T>,
  { original, sent }: Attempt<T>,
  wanted: T | undefined,
): Edit<T> {
  if (edit.original || edit.conflict || !trail.wanted || !original || !sent) return edit;
  return { original: sent, current: edit.current ?? wanted ?? sent };
}

/** The later attempt counts. Of two entries on one attempt, that which knows more of how it ended. */
function compareSaves(a: Entry<unknown>, b: Entry<unknown>): number {
  const doubtOf = ({ save }: Entry<unknown>): number =>
    save?.status === 'saving' ? Infinity : (save?.attempts.length ?? 0);
  return (
    a.trail.sentAt - b.trail.sentAt ||
    doubtOf(b) - doubtOf(a) ||
    a.trail.saveChangedAt - b.trail.saveChangedAt
  );
}

/** Of two entries on the same acts, that which has followed the server further counts. */
function compareActs(a: Entry<unknown>, b: Entry<unknown>): number {
  return a.trail.actedAt - b.trail.actedAt || a.server.facts.asOf - b.server.facts.asOf;
}

function joinSaves<T extends object>(a: Saves<T>, b: Saves<T>): Saves<T> {
  const [older, newer] = (a.savedWhole?.at ?? 0) > (b.savedWhole?.at ?? 0) ? [b, a] : [a, b];
  const { savedWhole } = newer;
  const later = [...older.savedFields].filter(
    ([field, { at }]) => at > Math.max(newer.savedFields.get(field)?.at ?? 0, savedWhole?.at ?? 0),
  );
  if (!later.length || !older.savedRow) return newer;
  const savedRow = withFields(
    newer.savedRow,
    older.savedRow,
    later.map(([field]) => field),
  );
  return { savedWhole, savedFields: new Map([...newer.savedFields, ...later]), savedRow };
}

/** The edit once it stands on this row. */
export function onto<T extends object>(
  { rules, keying }: StorePort<T>,
  edit: Edit<T>,
  unanswered: Unanswered<T>,
  row: T | undefined,
  withPolicy: (edit: Edit<T>) => Edit<T>,
): Edit<T> {
  const current = edit.current && row ? keying.withIdentityOf(edit.current, row) : edit.current;
  const isSameRow = rules.same(edit.original, row) && rules.versionLead(row, edit.original) === 0;
  if (isSameRow) return { ...edit, original: row, current };
  const original = originalAfterEchoes(rules, edit, unanswered, row);
  if (!edit.conflict && rules.same(original, current)) return { original: row, current: row };
  return withPolicy(rebase(rules, { ...edit, original, current }, row));
}

/** The later act says whether the entity exists. Then each field goes to the later act on that field. */
function joinEdits<T extends object>(
  port: StorePort<T>,
  earlier: Rebased<T>,
  later: Rebased<T>,
): Rebased<T> {
  const { original, current: theirs } = earlier.edit;
  const ours = later.edit.current;
  let { wanted } = later.trail;
  if (isGoneByServer(earlier) && ours) return withActsOfGone(port, later, earlier);
  if (isGoneByServer(later) && theirs) return withActsOfGone(port, earlier, later);
  if (!hasFields(ours) || !hasFields(theirs)) return later;

  let current = ours;
  const acts = new Map(later.trail.acts);
  const won: string[] = [];
  for (const [field, act] of earlier.trail.acts) {
    const own = acts.get(field);
    if (own?.at === act.at) continue;
    const isWon = !own || act.at > own.at;
    const [first, second] = isWon ? [own, act] : [act, own];
    const [loser, winner] = isWon ? [ours, theirs] : [theirs, ours];
    const isConcurrent = first !== undefined && !second.replaced.includes(first.at);
    const value = isConcurrent ? withNestedEdits(port, original, winner, loser, field) : winner;
    current = withFields(current, value, [field]);
    acts.set(field, replacing(second, first));
    if (isWon) won.push(field);
  }
  if (earlier.trail.wanted) wanted &&= withFields(wanted, earlier.trail.wanted, won);

  // Where the server has removed the entity, the conflict is over all of it.
  const conflict = original
    ? joinConflicts(
        partOf(later.edit.conflict, (field) => !won.includes(field)),
        partOf(earlier.edit.conflict, (field) => won.includes(field)),
      )
    : later.edit.conflict;
  return { edit: { original, current, conflict }, trail: { ...later.trail, acts, wanted } };
}

/** The user has not removed the entity. The server has, and that left nothing to save. */
function isGoneByServer({ edit, trail }: Rebased<unknown>): boolean {
  return !edit.original && !edit.current && trail.wanted !== undefined;
}

/** An edit that its tab has kept in conflict is still taken back by the other tab's later revert. */
function withActsOfGone<T extends object>(
  { rules }: StorePort<T>,
  kept: Rebased<T>,
  gone: Rebased<T>,
): Rebased<T> {
  const isLater = ([field, { at }]: [string, Act]): boolean =>
    at > (kept.trail.acts.get(field)?.at ?? 0);
  const laterActs = [...gone.trail.acts].filter(isLater);
  const fields = laterActs.map(([field]) => field);
  const wanted = gone.trail.wanted as T;
  const trail = {
    ...kept.trail,
    actedAt: Math.max(kept.trail.actedAt, gone.trail.actedAt),
    acts: new Map([...kept.trail.acts, ...laterActs]),
    wanted: withFields(kept.trail.wanted, wanted, fields),
  };
  if (!fields.length) return { edit: kept.edit, trail };
  const edit = { ...kept.edit, current: withFields(kept.edit.current, wanted, fields) };
  return { edit: edit.conflict ? rebase(rules, edit, edit.original) : edit, trail };
}

/** Two tabs that did not see each other may have edited different parts of one field. Both stay. */
function withNestedEdits<T extends object>(
  { rules }: StorePort<T>,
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
