import { withoutProxies } from '../../identity/unproxy';
import { copyPaths } from '../merge/paths';
import { rebase } from '../merge/rebase';
import type { Handle } from '../state/handle-map';
import type { Subject } from '../state/keying';
import type { Tick } from '../state/ticks';
import type { Transaction } from '../state/transaction';
import { type ConflictPolicy, withPolicy } from './conflict-policy';
import { takeEchoes } from './echoes';

/** What else is known of a row that arrives. */
interface RowDetails<T> {
  readonly subject?: Subject;
  readonly policy?: ConflictPolicy<T>;
  readonly askedAt?: Tick;
  /** Whether it answers a request, and so is known to be no older than `askedAt`. */
  readonly isAnswer?: boolean;
  /** Takes the row even if the store's `equals` sees no change in it. */
  readonly evenIfSame?: boolean;
  /** The fields that came, if they were not the whole row. */
  readonly partialRow?: T | undefined;
}

/**
 * Makes `row` the entity's original, and merges it with any edit. `undefined` says that the entity
 * is gone. Everything that the server says ends here, whichever road it took.
 */
export function applyRow<T extends object>(
  tx: Transaction<T>,
  handle: Handle,
  row: T | undefined,
  details: RowDetails<T> = {},
): void {
  const save = tx.inFlight.get(handle);
  if (!save) {
    const isWholeAnswer = details.isAnswer && !details.partialRow;
    takeEchoes(tx, handle, row, isWholeAnswer ? details.askedAt : undefined);
    moveOriginal(tx, handle, row, details);
    return;
  }

  // Until the reply comes, nothing tells a colleague's change of what we sent from our own echo.
  // So the row is put aside for then, and only its other fields are taken now.
  const cameAt = tx.ticks.next();
  const { askedAt = cameAt, partialRow, subject = 'The row' } = details;
  if (row) tx.prepare(row, subject);
  tx.defer(() => save.arrivals.push({ row, partialRow, askedAt, cameAt }));
  const original = tx.original(handle);
  if (row && original && save.sent && tx.current(handle)) {
    moveOriginal(tx, handle, copyPaths(row, original, save.changedPaths), details);
  }
}

/** As `applyRow`, where nobody could catch an error: a policy that throws leaves a conflict. */
export function applyRowOrAsk<T extends object>(
  tx: Transaction<T>,
  handle: Handle,
  row: T | undefined,
  details: RowDetails<T> = {},
): void {
  try {
    tx.savepoint(() => applyRow(tx, handle, row, details));
  } catch {
    applyRow(tx, handle, row, { ...details, policy: 'ask' });
  }
}

function moveOriginal<T extends object>(
  tx: Transaction<T>,
  handle: Handle,
  row: T | undefined,
  { subject, policy, evenIfSame }: RowDetails<T>,
): void {
  const original = tx.original(handle);
  // An equal row still brings the version that the next save must name.
  const isNews = !tx.rules.same(original, row) || tx.rules.versionLead(row, original) > 0;
  if (!isNews && !evenIfSame) return;
  const remote = tx.rules.share(original, withoutProxies(row, original));
  tx.log({ by: 'outside', handle, before: original, after: remote });
  const edit = tx.edits.get(handle);
  const next = edit
    ? withPolicy(tx, handle, rebase(tx.rules, edit, remote), policy)
    : { original: remote, current: remote };
  tx.write(handle, next, subject);

  const hasComeToAgree = edit && !tx.edits.get(handle) && tx.saves.get(handle)?.status === 'failed';
  if (hasComeToAgree) tx.changeSave(handle, { status: 'idle', error: undefined });
}
