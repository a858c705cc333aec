// The *ground* is what all the entries of an entity know together. Each one's edit is laid on it.
//
// | this tab          | assumes the row                        | and counts as unanswered             |
// | ----------------- | -------------------------------------- | ------------------------------------ |
// | is at rest        | that is the newest                     | the attempts of the latest sending   |
// | waits for a reply | that the server has if it takes that   | only its own attempt                 |
import type { Attempt, Rules } from '../../store/port';
import type { TakenSaves } from './catch-up';
import { echoedSaves } from './echoed-saves';
import type { Entry, Trail } from './entry';
import { fieldsChangedBy, withFields } from './fields';

export interface Ground<T> {
  readonly assumedRow: T | undefined;
  /** The attempts that have no answer yet. */
  readonly attempts: readonly Attempt<T>[];
  readonly carriedByAttempt: Trail<T>['carriedByAttempt'];
  /** The saves that an entry may have missed: those that were answered, then those that the row shows. */
  readonly saves: readonly TakenSaves<T>[];
  /** This tab's own attempt, if it is waiting for the reply. */
  readonly inFlight?: Attempt<T>;
}

/** `lastSent` is the entry that knows of the latest attempt. */
export function groundAtRest<T extends object>(
  rules: Rules<T>,
  row: T | undefined,
  lastSent: Entry<T>,
  answered: TakenSaves<T>,
): Ground<T> {
  const { status, attempts = [] } = lastSent.save ?? {};
  const { carriedByAttempt } = lastSent.trail;
  // Once a removal is unsure, its row is only assumed gone, and that is no echo.
  const mayBeShown = status === 'saving' ? attempts : attempts.filter(({ sent }) => sent);
  const saves = [answered, ...echoedSaves(rules, mayBeShown, carriedByAttempt, row)];
  return { assumedRow: row, attempts, carriedByAttempt, saves };
}

/** Only the reply can tell what a row says of the fields in flight. Until then they count as saved. */
export function groundInFlight<T extends object>(
  rules: Rules<T>,
  row: T | undefined,
  lastSent: Entry<T>,
  answered: TakenSaves<T>,
  inFlight: Attempt<T>,
): Ground<T> {
  const { carriedByAttempt } = lastSent.trail;
  const assumedRow = rowIfTaken(inFlight, row);
  const saves = [answered, ...echoedSaves(rules, [inFlight], carriedByAttempt, assumedRow)];
  return { assumedRow, attempts: [inFlight], carriedByAttempt, saves, inFlight };
}

function rowIfTaken<T extends object>(attempt: Attempt<T>, row: T | undefined): T | undefined {
  const { original, sent } = attempt;
  return original && sent && row ? withFields(row, sent, fieldsChangedBy(attempt)) : sent;
}
