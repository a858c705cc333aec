// Brings the edit of one entry up to date with what all the entries know together.
import {
  type Attempt,
  type Edit,
  originalAfterEchoes,
  rebase,
  type StorePort,
  type Unanswered,
} from '../../store/port';
import { caughtUp, type Saves } from './catch-up';
import { echoedSaves } from './echoed-saves';
import { type Entry, isRemovedByUser, type Trail } from './entry';
import { fieldsChangedBy, withFields } from './fields';
import { wantedSince } from './trail-saves';

/** What all the entries know together. */
export interface Ground<T> {
  /** The row that their edits are laid on. */
  readonly row: T | undefined;
  /** The attempts that have no answer yet. */
  readonly attempts: readonly Attempt<T>[];
  readonly carriedByAttempt: Trail<T>['carriedByAttempt'];
  /** The saves that an entry may have missed: those that were answered, then those that `row` shows. */
  readonly saves: readonly Saves<T>[];
  /** This tab's own attempt, if it is waiting for the reply. */
  readonly inFlight?: Attempt<T>;
}

/** For a tab that waits for no reply. `lastSent` is the entry that knows of the latest attempt. */
export function groundAtRest<T extends object>(
  port: StorePort<T>,
  row: T | undefined,
  { save, trail }: Entry<T>,
  answered: Saves<T>,
): Ground<T> {
  const attempts = save?.attempts ?? [];
  // Once a removal is unsure, its row is only assumed gone, and that is no echo.
  const mayBeShown = save?.status === 'saving' ? attempts : attempts.filter(({ sent }) => sent);
  const saves = [answered, ...echoedSaves(port.rules, mayBeShown, trail.carriedByAttempt, row)];
  return { row, attempts, carriedByAttempt: trail.carriedByAttempt, saves };
}

/** Only the reply can tell what a row says of the fields in flight. Until then they count as saved. */
export function groundInFlight<T extends object>(
  port: StorePort<T>,
  serverRow: T | undefined,
  { trail }: Entry<T>,
  answered: Saves<T>,
  inFlight: Attempt<T>,
): Ground<T> {
  const row = rowIfTaken(inFlight, serverRow);
  const saves = [answered, ...echoedSaves(port.rules, [inFlight], trail.carriedByAttempt, row)];
  return { row, attempts: [inFlight], carriedByAttempt: trail.carriedByAttempt, saves, inFlight };
}

export function rebaseEntry<T extends object>(
  port: StorePort<T>,
  entry: Entry<T>,
  { row, attempts, carriedByAttempt, saves, inFlight }: Ground<T>,
  withPolicy: (edit: Edit<T>) => Edit<T>,
): Edit<T> {
  const wantedSinceSent = wantedSince(entry.trail, attempts, carriedByAttempt);
  let edit = inFlight ? keptForReply(entry, inFlight, wantedSinceSent) : entry.edit;
  for (const each of saves) edit = caughtUp(port, edit, entry.trail, each);
  return rebasedOn(port, edit, { attempts, wanted: wantedSinceSent }, row, withPolicy);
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

/** The row as it is if the server takes the attempt. */
function rowIfTaken<T extends object>(attempt: Attempt<T>, row: T | undefined): T | undefined {
  const { original, sent } = attempt;
  return original && sent && row ? withFields(row, sent, fieldsChangedBy(attempt)) : sent;
}

/** The other tab has heard that the entity is gone, and this one waits for the reply to an update of it. */
function keptForReply<T extends object>(
  { edit, trail }: Entry<T>,
  { original, sent }: Attempt<T>,
  wantedSinceSent: T | undefined,
): Edit<T> {
  const isGoneByServer = !edit.original && !isRemovedByUser(trail);
  const isUpdate = original && sent;
  // A conflict tells of the removal already, and keeps the edit.
  if (!isGoneByServer || !isUpdate || edit.conflict) return edit;
  return { original: sent, current: edit.current ?? wantedSinceSent ?? sent };
}
