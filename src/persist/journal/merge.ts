// Makes one entity of an entry and its siblings. The result does not depend on which tab works it out.
//
// 1. Find the newest row of the server, the latest attempt, and all the saves that any entry knows of.
// 2. Bring each entry's edit up to date with those saves (`catch-up.ts`), and lay it on that row.
// 3. Join the edits, field by field (`join-edits.ts`).
//
// While this tab's own save is in flight, the edits are laid on the row as if the server had taken it.
import {
  type Attempt,
  type Edit,
  originalAfterEchoes,
  rebase,
  type Rules,
  type SaveRecord,
  type StorePort,
  type Unanswered,
} from '../../store/port';
import { filledFrom, lead, type ServerRow } from '../server-row';
import { caughtUp, echoedSaves, type Saves } from './catch-up';
import { type Entry, isRemovedByUser, type Trail } from './entry';
import { joinEdits, type Rebased } from './join-edits';
import { fieldsChangedBy, wantedSince, withFields, withSavedFields, withSendingOf } from './trail';

export interface MergedEntries<T> {
  readonly server: ServerRow<T>;
  readonly edit: Edit<T>;
  readonly save: SaveRecord<T> | undefined;
  /** As in a save's record. It is not stored, because the trail tells it. */
  readonly wanted: T | undefined;
  readonly trail: Trail<T>;
}

export interface MergeInput<T> {
  /** In the order of their records, which breaks ties. */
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

/** What all the edits are brought up to date with. */
interface Ground<T> {
  /** The row that they are laid on. */
  readonly row: T | undefined;
  /** The attempts that have no answer yet, and the acts that each carried. */
  readonly attempts: readonly Attempt<T>[];
  readonly carried: Trail<T>['carried'];
  /** The saves that an entry may have missed, oldest first. */
  readonly saves: readonly Saves<T>[];
}

export function mergeEntries<T extends object>(
  port: StorePort<T>,
  input: MergeInput<T>,
): MergedEntries<T> {
  const { entries, key, known, inFlight } = input;
  const byAttempt = entries.toSorted(compareAttempts);
  const lastSent = byAttempt[byAttempt.length - 1];
  const server = newestRow(port, byAttempt, key, known);
  const answered = entries
    .map(({ trail }): Saves<T> => trail)
    .reduce((a, b) => joinSaves(port.rules, a, b));
  const ground = groundOf(port, server.row, lastSent, answered, inFlight);

  const { edit, trail } = entries
    .toSorted(compareActs)
    .map((entry) => rebaseEntry(port, entry, ground, input))
    .reduce((earlier, later) => joinEdits(port.rules, earlier, later));

  const { save } = lastSent;
  const { savedWhole, savedFields, savedRow } = answered;
  const [origin] = entries.flatMap((entry) => entry.trail.origin ?? []).sort();
  return {
    server,
    edit: withKeyOf(port, edit, key, savedRow),
    save,
    // This goes into the save's record, which also has the unsure attempts before that in flight.
    wanted: wantedSince(trail, save?.attempts ?? ground.attempts, ground.carried),
    trail: { ...withSendingOf(trail, lastSent.trail), savedWhole, savedFields, savedRow, origin },
  };
}

function groundOf<T extends object>(
  port: StorePort<T>,
  serverRow: T | undefined,
  { save, trail: { carried } }: Entry<T>,
  answered: Saves<T>,
  inFlight: Attempt<T> | undefined,
): Ground<T> {
  // Only the reply can tell what a row says of the fields in flight. Until then they count as saved.
  const row = inFlight ? rowIfTaken(inFlight, serverRow) : serverRow;
  const attempts = inFlight ? [inFlight] : (save?.attempts ?? []);
  // Once a removal is unsure, its row is only assumed gone, and that is no echo.
  const isUnderWay = inFlight !== undefined || save?.status === 'saving';
  const mayBeShown = isUnderWay ? attempts : attempts.filter(({ sent }) => sent);
  const echoed = echoedSaves(port, mayBeShown, carried, row);
  return { row, attempts, carried, saves: [answered, ...echoed] };
}

function rebaseEntry<T extends object>(
  port: StorePort<T>,
  entry: Entry<T>,
  { row, attempts, carried, saves }: Ground<T>,
  { inFlight, withPolicy }: MergeInput<T>,
): Rebased<T> {
  const { trail } = entry;
  const wanted = wantedSince(trail, attempts, carried);
  let edit = inFlight ? keptForReply(entry, inFlight, wanted) : entry.edit;
  for (const each of saves) edit = caughtUp(port, edit, trail, each);
  return { edit: rebasedOn(port, edit, { attempts, wanted }, row, withPolicy), trail };
}

/** Of rows that cannot be told apart in age, that of the later entry counts. */
function newestRow<T extends object>(
  { rules, keying }: StorePort<T>,
  entries: readonly Entry<T>[],
  key: unknown,
  known: ServerRow<T>,
): ServerRow<T> {
  let newest = known;
  for (const { key: entryKey, server } of entries) {
    // What was said under a former key was said of another row.
    if (!keying.strategy.equals(entryKey, key)) continue;
    newest =
      lead(rules, server, newest) >= 0 ? filledFrom(server, newest) : filledFrom(newest, server);
  }
  return newest;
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

/** The row as it is if the server takes the attempt. */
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
  const isGoneByServer = !edit.original && !isRemovedByUser(trail);
  const isUpdate = original && sent;
  // A conflict tells of the removal already, and keeps the edit.
  if (!isGoneByServer || !isUpdate || edit.conflict) return edit;
  return { original: sent, current: edit.current ?? wanted ?? sent };
}

/** The later attempt counts. Of two entries on one attempt, that which knows more of how it ended. */
function compareAttempts(a: Entry<unknown>, b: Entry<unknown>): number {
  const doubtOf = ({ save }: Entry<unknown>): number =>
    save?.status === 'saving' ? Number.MAX_SAFE_INTEGER : (save?.attempts.length ?? 0);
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

/** The later create or removal counts, and after that the later save of each field. */
function joinSaves<T extends object>(rules: Rules<T>, a: Saves<T>, b: Saves<T>): Saves<T> {
  const [older, newer] = (a.savedWhole?.at ?? 0) > (b.savedWhole?.at ?? 0) ? [b, a] : [a, b];
  const { savedWhole } = newer;
  const later = [...older.savedFields].filter(
    ([field, { at }]) => at > Math.max(newer.savedFields.get(field)?.at ?? 0, savedWhole?.at ?? 0),
  );
  if (!later.length || !older.savedRow) return newer;
  const fields = later.map(([field]) => field);
  const savedRow = withSavedFields(rules, newer.savedRow, older.savedRow, fields);
  return { savedWhole, savedFields: new Map([...newer.savedFields, ...later]), savedRow };
}

/** The edit once it stands on this row. */
export function rebasedOn<T extends object>(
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
