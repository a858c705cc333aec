import { SamekeyError } from '../../errors';
import { applyRowOrAsk } from '../receive/apply-row';
import type { RequestOrder } from '../receive/request-order';
import type { Handle } from '../state/handle-map';
import { type Attempt, NO_RECORD } from '../state/save-record';
import type { Transaction } from '../state/transaction';
import type { Failure } from './answer';
import { markNewest } from './apply-success';
import type { EntitySave, Outcome } from './entity-save';
import { withAllTakenBack } from './taken-back';

interface FailureOptions {
  readonly wantsRollback: boolean;
  /** Whether the queue will send again after a stale row. */
  readonly mayRetry: boolean;
}

/** The edit stays, or is rolled back. Either way, what the server said meanwhile now applies. */
export function applyFailure<T extends object>(
  tx: Transaction<T>,
  order: RequestOrder<T>,
  save: EntitySave<T>,
  failure: Failure<T>,
  { wantsRollback, mayRetry }: FailureOptions,
): Outcome<T> {
  const { handle, edit } = save;
  const { kind, error } = failure;
  const willRetry = kind === 'stale' && mayRetry;
  const rollsBack = wantsRollback && kind !== 'unusable' && !willRetry;
  if (rollsBack) rollBack(tx, save);

  const isUnsure =
    kind === 'lost' || kind === 'unusable' || (kind === 'not-handled' && save.isRepeat);
  const attempts = rollsBack ? [] : attemptsLeft(tx, save, isUnsure, kind !== 'not-handled');
  tx.changeSave(handle, { status: isUnsure ? 'unsure' : 'failed', error, attempts });

  const latest = save.arrivals.at(-1);
  if (latest) applyRowOrAsk(tx, handle, latest.row);
  // A row got its time when it arrived. A removal could not, as the original was still there.
  if (latest && !latest.row) tx.setFacts([handle], { asOf: latest.askedAt, isWhole: false });
  if (isUnsure) {
    const unanswered = tx.saves.get(handle) ?? NO_RECORD;
    tx.write(handle, withAllTakenBack(tx.rules, tx.sides(handle), unanswered));
  }
  if (failure.kind !== 'stale') return { edit, failure: { error } };

  if (failure.newer) takeNewerRow(tx, order, handle, failure.newer.row);
  return willRetry ? outcomeOfStaleRow(tx, save, error) : { edit, failure: { error } };
}

/** The attempts that the server may still have taken. */
function attemptsLeft<T extends object>(
  tx: Transaction<T>,
  { handle, attempt }: EntitySave<T>,
  isUnsure: boolean,
  wasHandled: boolean,
): Attempt<T>[] {
  const earlier = (tx.saves.get(handle)?.attempts ?? []).filter(({ key }) => key !== attempt.key);
  if (isUnsure) return [...earlier, { ...attempt, endedAt: tx.ticks.next() }];
  return wasHandled ? earlier.map((each) => ({ ...each, isRetired: true })) : earlier;
}

function takeNewerRow<T extends object>(
  tx: Transaction<T>,
  order: RequestOrder<T>,
  handle: Handle,
  row: T | undefined,
): void {
  if (tx.rules.versionLead(row, tx.original(handle)) < 0) return;
  // It may differ only in a lock that `equals` ignores, and the next attempt must still name that.
  applyRowOrAsk(tx, handle, row, { evenIfSame: true });
  tx.setFacts([handle], { isWhole: row !== undefined });
  markNewest(tx, order, handle);
}

function outcomeOfStaleRow<T extends object>(
  tx: Transaction<T>,
  { handle, edit }: EntitySave<T>,
  cause: unknown,
): Outcome<T> {
  const merged = tx.edits.get(handle);
  if (merged?.conflict) {
    const error = new SamekeyError(
      'CONFLICT',
      'The server has another change. Resolve that first.',
      { cause },
    );
    tx.changeSave(handle, { status: 'failed', error });
    return { edit, failure: { error } };
  }
  tx.changeSave(handle, { status: 'idle', error: undefined, isQueued: merged !== undefined });
  // With no edit left, the server has what the user wanted.
  return merged
    ? { edit, failure: { error: cause, mayRetry: true } }
    : { edit, saved: tx.original(handle) };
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
  tx.log({ by: 'rollback', handle, before, after });
  tx.write(handle, { ...edit, current: after });
}
