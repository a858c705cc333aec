import type { Context } from './context';
import { createJournal, type Journal } from './journal/journal';
import { createLists, type Lists } from './lists/lists';
import { createRows, type Rows } from './rows/rows';

/** This tab's picture of the storage, and what it has yet to write. */
export interface Mirror<T extends object> extends Context<T> {
  readonly journal: Journal<T>;
  readonly rows: Rows<T>;
  /** Undefined without a cache, and where queries are shared and read on demand. */
  readonly lists: Lists<T> | undefined;
}

export function createMirror<T extends object>(context: Context<T>): Mirror<T> {
  const rows = createRows(context);
  // The tab that wrote a settled entry may have closed before it wrote the page.
  const journal = createJournal(context, (pruned) => rows.backlog.markChanged(pruned));
  return { ...context, journal, rows, lists: createLists(context, rows.outbox) };
}

/** Has all that the store and the cache hold written, as for a storage that is empty. */
export function markAllChanged<T extends object>({ journal, rows, lists }: Mirror<T>): void {
  journal.recorder.markAllChanged();
  rows.backlog.markAllChanged();
  lists?.catalog.markAllChanged();
}
