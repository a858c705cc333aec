import { applyRowOrAsk } from '../receive/apply-row';
import type { Transaction } from '../state/transaction';
import type { EntitySave } from './entity-save';

/** The edit stays, or is rolled back. Either way, what the server said meanwhile now applies. */
export function applyFailure<T extends object>(
  tx: Transaction<T>,
  save: EntitySave<T>,
  rollsBack: boolean,
): void {
  if (rollsBack) rollBack(tx, save);
  const latest = save.arrivals.at(-1);
  if (latest) applyRowOrAsk(tx, save.handle, latest.row);
}

/** Takes back only what was sent. Whatever the user has done since stays. */
function rollBack<T extends object>(tx: Transaction<T>, save: EntitySave<T>): void {
  const { handle } = save;
  const edit = tx.edits.get(handle);
  if (!edit) return;
  const { original, current: before } = edit;
  const sent = save.sentWithLaterChanges();

  let after = before;
  if (tx.rules.same(sent, before)) after = original;
  else if (sent && before && original) after = tx.rules.merge(sent, before, original).value;
  tx.log({ by: 'outside', handle, before, after });
  tx.write(handle, { ...edit, current: after });
}
