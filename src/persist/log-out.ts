// A log-out is a commit that clears the store. The mirror then forgets all that it knows, and stores only
// what else that commit has written.
import { markAllChanged, type Mirror } from './mirror';

/** The journal's next write empties the storage. Pulls wait for that. */
export function logOut<T extends object>(mirror: Mirror<T>): void {
  mirror.journal.outbox.logOut();
  mirror.rows.outbox.clear();
  startAfresh(mirror);
}

/** Another tab has logged out. Only the records that this one knows go, as the rest may be the next user's. */
export function followLogOut<T extends object>(mirror: Mirror<T>): void {
  const { journal, rows, lists } = mirror;
  for (const handle of journal.ledger.handles()) journal.entryWriter.drop(handle);
  for (const page of rows.shelf.pages()) {
    for (const recordKey of page.recordKeys) rows.outbox.deleteExpendable(recordKey);
  }
  lists?.catalog.queries().forEach((query) => lists.listWriter.drop(query));
  startAfresh(mirror);
}

function startAfresh<T extends object>(mirror: Mirror<T>): void {
  const { journal, rows, lists } = mirror;
  for (const part of [journal.ledger, journal.inbox, journal.expiries, journal.takenOver]) {
    part.clear();
  }
  for (const part of [rows.shelf, rows.removals, rows.backlog]) part.clear();
  lists?.catalog.clear();
  markAllChanged(mirror);
}
