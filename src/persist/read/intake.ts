// Takes the news of one pull into the store, in one commit.
//
// 1. The pages and entries are filed, which tells what they say of each entity.
// 2. Each of those entities is written, once.
// 3. The lists follow, as a list can name only rows that the store has.
//
// If the commit fails, the store is as before, and the next pull brings the same inbox again.
//
// | change                                    | when          | why a failure does no harm              |
// | ----------------------------------------- | ------------- | --------------------------------------- |
// | an entry is filed as incoming or deleted  | at once       | it can be filed so again                |
// | an entity takes its real key              | at once       | its entry then finds it under that key  |
// | an account is marked as changed           | at once       | it costs one needless write             |
// | an account is merged or closed            | on the commit | it does not happen                      |
// | the inbox is emptied                      | on the commit | it does not happen                      |
// | pages and lists are filed                 | at once       | what is missed can be fetched again     |
import type { PortTransaction } from '../../store/port';
import { type FiledEntries, EntryFiler } from '../journal/entry-filer';
import { ListIntake } from '../lists/list-intake';
import type { Mirror } from '../mirror';
import { type PagedRows, PageFiler } from '../rows/page-filer';
import { forgetPages, keepNeededRows } from '../rows/upkeep';
import { EntityIntake } from './entity-intake';
import type { News } from './news';
import type { Restore } from './restore';

export interface IntakeInput<T> {
  readonly news: News<T>;
  /** The keys of the records that have left the storage. */
  readonly deletes: readonly string[];
  /** Undefined for a later pull. */
  readonly restore: Restore | undefined;
  /** Whether records may have come and gone unseen, as this tab fell too far behind. */
  readonly mayHaveMissed: boolean;
}

/** What the pages and the entries of a pull say. */
export interface FiledPull<T> {
  readonly paged: PagedRows<T>;
  readonly filed: FiledEntries<T>;
}

export function takeIn<T extends object>(
  mirror: Mirror<T>,
  tx: PortTransaction<T>,
  input: IntakeInput<T>,
): void {
  const { port, cachePort, journal, rows, lists } = mirror;
  const { news, deletes, restore, mayHaveMissed } = input;

  const forgotten = forgetPages(rows, deletes);
  const filedPull = restore ? fileRestored(mirror, tx, input) : fileLater(mirror, tx, input);
  const hasExpired = journal.expiries.file(news.expiries, deletes);
  // At a restore, what the store holds was fetched after any stored expiry.
  if (hasExpired && !restore) tx.expireAll();

  const handles = new EntityIntake(mirror, tx, input, filedPull).writeAll();
  if (lists && !lists.cachePort.isDisposed) new ListIntake(mirror, lists, tx, input).follow();

  // These two go by the rows' facts, which take effect with the commit.
  tx.defer(() => {
    if (!cachePort?.isDisposed) for (const handle of handles) cachePort?.spareIfUnlisted(handle);
    if (!mayHaveMissed) keepNeededRows(port, rows, forgotten);
  });
}

/** The pages come first, as they give the store its order. */
function fileRestored<T extends object>(
  { port, journal, rows }: Mirror<T>,
  tx: PortTransaction<T>,
  { news }: IntakeInput<T>,
): FiledPull<T> {
  const paged = new PageFiler(port, rows, tx).file(news.pages, { isRestore: true });
  const filed = new EntryFiler(port, journal, tx).file();
  return { paged, filed };
}

/** The entries come first, as one may move an entity to the key under which a new page has it. */
function fileLater<T extends object>(
  { port, journal, rows }: Mirror<T>,
  tx: PortTransaction<T>,
  { news }: IntakeInput<T>,
): FiledPull<T> {
  const filed = new EntryFiler(port, journal, tx).file();
  // The pages that are on the shelf by now have such an entity under its old id.
  for (const handle of filed.swapped.keys()) {
    for (const page of rows.shelf.pagesWith(handle)) rows.backlog.markOutdated(page);
  }
  const paged = new PageFiler(port, rows, tx).file(news.pages, { isRestore: false });
  return { paged, filed };
}
