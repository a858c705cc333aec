// A record that cannot be read is reported and left in place. It holds back no other, and is never
// replaced, as a later version of the app may read it.
import { SamekeyError } from '../../errors';
import type { Handle, PortTransaction } from '../../store/port';
import type { Failures } from '../failures';
import type { Mirror } from '../mirror';

/** By the code of their error: the records that could not be read, and why the first could not. */
export type Faults = Map<
  'VERSION_MISMATCH' | 'UNREADABLE_DATA',
  { readonly keys: Set<string>; readonly cause: unknown }
>;

export function noteFault(faults: Faults, recordKey: string, cause: unknown): void {
  const isMismatch = (cause as Partial<SamekeyError> | undefined)?.code === 'VERSION_MISMATCH';
  const code = isMismatch ? 'VERSION_MISMATCH' : 'UNREADABLE_DATA';
  const fault = faults.get(code) ?? { keys: new Set(), cause };
  faults.set(code, fault);
  fault.keys.add(recordKey);
}

export function reportFaults(failures: Failures, faults: Faults): void {
  for (const [code, { keys, cause }] of faults) {
    const [first] = keys;
    const what = keys.size > 1 ? `${keys.size} records, such as ${first},` : `the record ${first},`;
    failures.report(`read ${what} left in place in`, cause, code);
  }
}

/** Forgets deleted records whose successors may be unreadable. What they stood for stays in the store. */
export function disown<T extends object>(
  mirror: Mirror<T>,
  tx: PortTransaction<T>,
  deletes: readonly string[],
  faults: Faults,
): void {
  const { journal, rows, lists } = mirror;
  for (const recordKey of deletes) {
    const page = rows.shelf.pageOf(recordKey);
    if (page) rows.backlog.noteReplacedElsewhere(page);
    lists?.catalog.delete(recordKey);
    const deleted = journal.ledger.deleteEntry(recordKey);
    if (!deleted) continue;
    // After the commit, as the pull may have a successor that can be read.
    tx.defer(() => {
      if (isCreateTakenOver(mirror, deleted.handle)) {
        journal.takenOver.set(deleted.handle, takenOverError(faults));
      }
    });
  }
}

/** The tab that has replaced a create's entries will send it, and two tabs would make two rows. */
function isCreateTakenOver<T extends object>(
  { port, journal }: Mirror<T>,
  handle: Handle,
): boolean {
  const { ledger } = journal;
  const isStillStored = ledger.entriesOf(handle).size > ledger.entriesOf(handle, 'unstored').size;
  return !port.original(handle) && !isStillStored;
}

function takenOverError(faults: Faults): SamekeyError {
  return faults.has('VERSION_MISMATCH')
    ? new SamekeyError(
        'VERSION_MISMATCH',
        'A newer version of the app, in another tab, has taken it over. Reload.',
      )
    : new SamekeyError(
        'UNREADABLE_DATA',
        'Another tab has taken it over, in a record that cannot be read here. Save it there.',
      );
}
