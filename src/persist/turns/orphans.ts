// A save that another tab, or an earlier run, has sent and will never hear the reply to.
import {
  type Handle,
  NO_RECORD,
  type PortTransaction,
  type StorePort,
  withAllTakenBack,
} from '../../store/port';
import type { Mirror } from '../mirror';

/** The entities that show as being saved, though not from here, by the writer that sent them. */
export function savesOfOthers<T extends object>(
  port: StorePort<T>,
  mirror: Mirror<T>,
): Map<string, Handle[]> {
  const bySender = new Map<string, Handle[]>();
  port.state().saves.forEach((_, handle) => {
    if (!isInFlightElsewhere(port, handle)) return;
    const sender = mirror.journal.ledger.historyOf(handle).trail.sender ?? '';
    const handles = bySender.get(sender) ?? [];
    handles.push(handle);
    bySender.set(sender, handles);
  });
  return bySender;
}

export function isInFlightElsewhere<T extends object>(port: StorePort<T>, handle: Handle): boolean {
  return port.saveRecord(handle)?.status === 'saving' && !port.isAwaitingReply(handle);
}

export function markUnsure<T extends object>(port: StorePort<T>, handles: readonly Handle[]): void {
  const orphans = handles.filter((handle) => isInFlightElsewhere(port, handle));
  if (!orphans.length || port.isDisposed()) return;
  const error = new Error('The page that sent this save was closed before the reply came.');
  port.transact((tx) => {
    for (const handle of orphans) {
      const endedAt = port.now();
      const attempts = (port.saveRecord(handle)?.attempts ?? []).map((attempt) => ({
        ...attempt,
        endedAt: attempt.endedAt ?? endedAt,
      }));
      tx.changeSave(handle, { status: 'unsure', error, attempts });
      settleByHeldRow(port, tx, handle);
    }
  });
}

/** The row that is held may show the save already. Taken as if it had just come, it then ends the doubt. */
function settleByHeldRow<T extends object>(
  port: StorePort<T>,
  tx: PortTransaction<T>,
  handle: Handle,
): void {
  tx.applyRow(handle, port.original(handle));
  const edit = port.sides(handle);
  tx.write(handle, withAllTakenBack(port.rules, edit, port.saveRecord(handle) ?? NO_RECORD));
}
