import type { Tick } from '../../store/port';
import { markAllChanged, type Mirror } from '../mirror';
import type { Pull } from '../storage';
import { takeIn } from './intake';
import { readNews } from './news';
import { disown, reportFaults } from './unreadable';

/** Brings the store up to date with one pull. Returns whether that had any news. */
export function applyPull<T extends object>(
  mirror: Mirror<T>,
  { put, deletes, event }: Pull,
  restoringSince: Tick | undefined,
): boolean {
  const { port, codec, keys, filer, catalog, entryWriter, pruner } = mirror;
  if (event === 'cleared') port.transact((tx) => tx.clear(), mirror);
  if (event === 'wiped') markAllChanged(mirror);

  const isRestore = restoringSince !== undefined;
  const foreign = [...put].filter(([recordKey]) => !keys.isOwn(recordKey));
  const hasNews = isRestore || foreign.length > 0 || deletes.length > 0 || filer.hasNewsDue;
  if (!hasNews) return false;

  // This tab's own changes become entries first, and so take part in the merge like anyone's.
  entryWriter.stage();
  const news = readNews(port, codec, foreign, catalog !== undefined);
  const pulled = { news, deletes, restoringSince, mayHaveMissed: event === 'missed' };
  port.transact((tx) => {
    // A record that cannot be read, as from a newer app, may stand in the place of any deleted one.
    const trustsDeletes = news.faults.size === 0;
    if (!trustsDeletes) disown(mirror, tx, deletes, news.faults);
    takeIn(mirror, tx, trustsDeletes ? pulled : { ...pulled, deletes: [] });
  }, mirror);

  if (isRestore) pruner.prune();
  reportFaults(mirror.failures, news.faults);
  return true;
}
