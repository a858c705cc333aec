// Notes in the mirror what each change of the store or the cache leaves to be written.
import type { CachePort, StorageHook } from '../../cache/port';
import {
  type Commit,
  forEachTouched,
  type Handle,
  type Observer,
  originalIn,
} from '../../store/port';
import { followLogOut, logOut } from '../log-out';
import type { Mirror } from '../mirror';

export function storeObserver<T extends object>(mirror: Mirror<T>): Observer<T> {
  const { recorder } = mirror.journal;
  const { backlog } = mirror.rows;
  return {
    committed: (commit) => {
      // The mirror signs the commits that take in the storage's news, which is nothing to write back.
      const isNews = commit.author === mirror;
      if (commit.isCleared) return isNews ? followLogOut(mirror) : logOut(mirror);
      if (isNews) return;
      recorder.committed(commit);
      noteRows(mirror, commit);
    },
    // These three run in a commit of news too. A row from another tab may show that a save was taken, and
    // an entry may give an entity its real id.
    taken: (handle, attempt, saved) => recorder.taken(handle, attempt, saved),
    madeDirect: (handle) => backlog.markChanged(handle),
    absorbed: (duplicate, into) => {
      recorder.absorbed(duplicate, into);
      for (const handle of [duplicate, into]) backlog.markChanged(handle);
    },
  };
}

export function cacheObserver<T extends object>(
  { journal, lists }: Mirror<T>,
  { clock }: CachePort<T>,
  writeSoon: () => void,
): Omit<StorageHook<T>, 'restore'> {
  return {
    changed: (query) => {
      lists?.catalog.markChanged(query);
      writeSoon();
    },
    invalidated: (filter) => void lists?.catalog.noteInvalidation(filter),
    entitiesInvalidated: () => {
      journal.expiries.stage(clock.now());
      writeSoon();
    },
  };
}

function noteRows<T extends object>({ port, rows, lists }: Mirror<T>, commit: Commit<T>): void {
  const gone = new Map<Handle, T>();
  forEachTouched(commit, (handle) => {
    const before = originalIn(commit.before, handle);
    const after = originalIn(commit.after, handle);
    if (before !== after) rows.backlog.markChanged(handle);
    if (before && !after) gone.set(handle, before);
  });

  // What is left are those that the server has removed.
  for (const handle of commit.dropped) gone.delete(handle);
  for (const [handle, entity] of gone) {
    rows.backlog.markRemoved(entity, port.facts(handle).asOf);
    lists?.listWriter.noteRemovedRow(handle);
  }
}
