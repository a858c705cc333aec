// A log-out is a commit that clears the store. The mirror then forgets all that it knows, and stores only
// what else that commit has written.
import { markAllChanged, type Mirror } from './mirror';

/** The journal's next write empties the storage. Pulls wait for that. */
export function logOut<T extends object>(mirror: Mirror<T>): void {
  mirror.journalOutbox.logOut();
  mirror.rowOutbox.clear();
  startAfresh(mirror);
}

/** Another tab has logged out. Only the records that this one knows go, as the rest may be the next user's. */
export function followLogOut<T extends object>(mirror: Mirror<T>): void {
  const { ledger, entryWriter, shelf, rowOutbox, catalog, listWriter } = mirror;
  for (const handle of ledger.all().keys()) entryWriter.drop(handle);
  for (const { keys } of shelf.pages()) keys.forEach((key) => rowOutbox.deleteExpendable(key));
  for (const query of catalog?.queries() ?? []) listWriter?.drop(query);
  startAfresh(mirror);
}

function startAfresh<T extends object>(mirror: Mirror<T>): void {
  const { ledger, filer, expiries, withheld, shelf, removals, backlog, catalog } = mirror;
  for (const part of [ledger, filer, expiries, withheld, shelf, removals, backlog, catalog]) {
    part?.clear();
  }
  markAllChanged(mirror);
}
