// Lays the edit of one entry on the row that all the entries know together.
//
// Say that the row has the title 'A'. Tab 1 makes it 'B' and saves. Tab 2 has seen that edit but not the
// save, and takes the title back to 'A'. So its entry is clean, with a later act, and the newest row says 'B'.
//
// | step                                     | original | current |
// | ---------------------------------------- | -------- | ------- |
// | tab 2's entry                            | 'A'      | 'A'     |
// | 1. it catches up with the missed save    | 'B'      | 'A'     |
// | 2. it is rebased, like any edit of a tab | 'B'      | 'A'     |
//
// Without step 1 the clean entry would just take the row, and the revert would be lost. If the save has
// no answer yet, step 1 goes by its echo in the row, and by the acts that it carried (`echoed-saves.ts`).
// Step 2 is the store's own rule for a row that arrives. It looks for echoes too, but by values, which
// covers what the acts cannot: nested paths, and values that the server has changed since.
import {
  type Attempt,
  type Edit,
  originalAfterEchoes,
  rebase,
  type StorePort,
  type Unanswered,
} from '../../store/port';
import { caughtUp } from './catch-up';
import { type Entry, wantsNoValue } from './entry';
import type { Ground } from './ground';
import { wantedSince } from './trail-saves';

export function rebaseEntry<T extends object>(
  port: StorePort<T>,
  entry: Entry<T>,
  ground: Ground<T>,
  withPolicy: (edit: Edit<T>) => Edit<T>,
): Edit<T> {
  const { assumedRow, attempts, carriedByAttempt, saves, inFlight } = ground;
  const wantedSinceSent = wantedSince(entry.trail, attempts, carriedByAttempt);
  let edit = inFlight ? keptForReply(entry, inFlight, wantedSinceSent) : entry.edit;
  for (const each of saves) edit = caughtUp(port, edit, entry.trail, each);
  return layEditOnRow(port, edit, { attempts, wantedSinceSent }, assumedRow, withPolicy);
}

/** The edit once it stands on this row. */
export function layEditOnRow<T extends object>(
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

/**
 * The other tab has heard that the entity is gone, while this one waits for the reply to an update of it.
 * Only that reply can tell what is lost, so the entity stays until then, as sent and as edited since.
 */
function keptForReply<T extends object>(
  { edit, trail }: Entry<T>,
  { original, sent }: Attempt<T>,
  wantedSinceSent: T | undefined,
): Edit<T> {
  const hasLostItsRow = !edit.original && !wantsNoValue(trail);
  const isUpdate = original && sent;
  // A conflict tells of the removal already, and keeps the edit.
  if (!hasLostItsRow || !isUpdate || edit.conflict) return edit;
  return { original: sent, current: edit.current ?? wantedSinceSent ?? sent };
}
