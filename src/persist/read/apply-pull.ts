import { markAllChanged, type Mirror } from '../mirror';
import type { Pull } from '../storage';
import { takeIn } from './intake';
import { readNews } from './news';
import type { Restore } from './restore';
import { disown, reportFaults } from './unreadable';

/** Brings the store up to date with one pull. Returns whether that took a commit. */
export function applyPull<T extends object>(
  mirror: Mirror<T>,
  { put, deletes, event }: Pull,
  restore: Restore | undefined,
): boolean {
  const { port, codec, keyMaker, journal, lists } = mirror;
  if (event === 'cleared') port.transact((tx) => tx.clear(), mirror);
  if (event === 'wiped') markAllChanged(mirror);

  const foreign = [...put].filter(([recordKey]) => !keyMaker.isOwn(recordKey));
  const hasNews = foreign.length > 0 || deletes.length > 0;
  const hasOlderNews = journal.filer.hasNewsDue || journal.filer.hasLeftovers;
  if (!hasNews && !hasOlderNews && !restore) return false;

  // This tab's own changes become entries first, and so take part in the merge like anyone's.
  journal.entryWriter.stage();
  const news = readNews(port, codec, foreign, lists !== undefined);
  const pulled = { news, deletes, restore, mayHaveMissed: event === 'missed' };
  port.transact((tx) => {
    // A record that cannot be read, as from a newer app, may stand in the place of any deleted one.
    const trustsDeletes = news.faults.size === 0;
    if (!trustsDeletes) disown(mirror, tx, deletes, news.faults);
    takeIn(mirror, tx, trustsDeletes ? pulled : { ...pulled, deletes: [] });
  }, mirror);

  if (restore) journal.pruner.prune();
  reportFaults(mirror.failures, news.faults);
  return true;
}
