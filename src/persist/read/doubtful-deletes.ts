// A record that cannot be read, as from a newer app, may stand in the place of any that the same pull
// deletes. So those deletions end nothing, and do not go to the inbox: the records are only forgotten.
import { SamekeyError } from '../../errors';
import type { Handle, PortTransaction } from '../../store/port';
import type { Mirror } from '../mirror';
import type { Faults } from './unreadable';

/** What the records stood for stays in the store. */
export function forgetDoubtful<T extends object>(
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
    const handle = journal.ledger.forgetEntry(recordKey);
    if (handle === undefined) continue;
    // After the commit, as the pull may have a successor that can be read.
    tx.defer(() => {
      if (isCreateTakenOver(mirror, handle)) journal.takenOver.set(handle, takenOverError(faults));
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
