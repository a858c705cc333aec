// Takes the news of one pull into the store, in one commit.
//
// 1. The pages and entries are filed, which tells what they say of each entity.
// 2. Each of those entities is written, once.
// 3. The lists follow, as a list can name only rows that the store has.
//
// If the commit fails, as when the app's `equals` throws, its entries stay `incoming` in the ledger and
// safe in the storage. Rows and lists get no such care, because they can be fetched again.
import type { PortTransaction, Tick } from '../../store/port';
import type { Filed } from '../journal/filer';
import { ListIntake } from '../lists/list-intake';
import type { Mirror } from '../mirror';
import { PageIntake } from '../rows/page-intake';
import { EntityIntake } from './entity-intake';
import type { News } from './news';

export interface Pulled<T> {
  readonly news: News<T>;
  /** The keys of the records that have left the storage. */
  readonly deletes: readonly string[];
  /** For the first pull, which is the restore: when it began. */
  readonly restoringSince: Tick | undefined;
  /** Whether records may have come and gone unseen, as this tab fell too far behind. */
  readonly mayHaveMissed: boolean;
}

export function takeIn<T extends object>(
  mirror: Mirror<T>,
  tx: PortTransaction<T>,
  pulled: Pulled<T>,
): void {
  const { news, deletes, restoringSince, mayHaveMissed } = pulled;
  const { expiries, cachePort, catalog } = mirror;
  const isRestore = restoringSince !== undefined;

  const pages = new PageIntake({ ...mirror, tx, isRestore });
  const filed = fileRecords(mirror, tx, pages, pulled);
  const hasExpired = expiries.file(news.expiries, deletes);

  // At a restore, what the store holds was fetched after any stored expiry.
  if (hasExpired && !isRestore) tx.expireAll();
  const entities = new EntityIntake({
    mirror,
    tx,
    pages,
    filed,
    restoringSince,
    faults: news.faults,
  });
  const handles = entities.writeAll();

  if (cachePort && !cachePort.isDisposed) {
    if (catalog) {
      const lists = new ListIntake({ ...mirror, cachePort, catalog, tx, isRestore, mayHaveMissed });
      lists.follow(news.lists, deletes);
    }
    tx.defer(() => handles.forEach((handle) => cachePort.spareIfUnlisted(handle)));
  }
  if (!mayHaveMissed) tx.defer(() => pages.keepNeededRows());
}

function fileRecords<T extends object>(
  { filer, shelf, backlog }: Mirror<T>,
  tx: PortTransaction<T>,
  pages: PageIntake<T>,
  { news, deletes, restoringSince }: Pulled<T>,
): Filed<T> {
  const entries = { put: news.entries, deletes };
  pages.forget(deletes);

  // At a restore the pages come first, as they give the store its order.
  if (restoringSince !== undefined) {
    pages.file(news.pages);
    return filer.fileEntries(tx, entries);
  }

  // Later the entries do, as one may move an entity to the key under which a new page has it.
  const filed = filer.fileEntries(tx, entries);
  // The pages that are on the shelf by now have such an entity under its old id.
  for (const handle of filed.swapped.keys()) {
    for (const page of shelf.pagesWith(handle)) backlog.markOutdated(page);
  }
  pages.file(news.pages);
  return filed;
}
