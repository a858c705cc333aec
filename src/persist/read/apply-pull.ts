// Brings the store up to date with one pull.
//
// 1. An event is followed: another tab's log-out, or a storage that has been emptied.
// 2. The records are decoded. What they say of the journal goes to its inbox.
// 3. This tab's own changes become entries, so that they take part in merges like anyone's.
// 4. One commit takes in the inbox, the pages and the lists (`intake.ts`).
//
// A storage gives no pull twice, and steps 3 and 4 may throw, as when the app's `equals` does. So the inbox
// keeps its part until a commit has succeeded.
import { markAllChanged, type Mirror } from '../mirror';
import type { Pull } from '../storage';
import { forgetDoubtful } from './doubtful-deletes';
import { takeIn } from './intake';
import { readNews } from './news';
import type { Restore } from './restore';
import { reportFaults } from './unreadable';

/** Returns whether there was anything to take in. */
export function applyPull<T extends object>(
  mirror: Mirror<T>,
  pull: Pull,
  restore: Restore | undefined,
): boolean {
  const { port, codec, keyMaker, journal, lists } = mirror;
  if (pull.event === 'cleared') port.transact((tx) => tx.clear(), mirror);
  if (pull.event === 'wiped') markAllChanged(mirror);

  const foreign = [...pull.put].filter(([recordKey]) => !keyMaker.isOwn(recordKey));
  const hasNews = foreign.length > 0 || pull.deletes.length > 0 || journal.inbox.isDue;
  if (!hasNews && !restore) return false;

  const news = readNews(port, codec, foreign, lists !== undefined);
  const [deletes, doubtfulDeletes] = news.faults.size ? [[], pull.deletes] : [pull.deletes, []];
  journal.inbox.add(news.entries, deletes);

  // Without this, a merge would overwrite the edits that have no entry yet.
  journal.entryWriter.stage();
  port.transact((tx) => {
    forgetDoubtful(mirror, tx, doubtfulDeletes, news.faults);
    takeIn(mirror, tx, { news, deletes, restore, mayHaveMissed: pull.event === 'missed' });
  }, mirror);

  if (restore) journal.pruner.prune();
  reportFaults(mirror.failures, news.faults);
  return true;
}
