import { Observable, type Subscriber } from 'rxjs';
import { type ChangeSet, countChanges } from '../../collections/change-set';
import type { Core } from './core';

/** The stream of a store's commits. */
export function changeStreamOf<T extends object>(core: Core<T>): Observable<ChangeSet<T>> {
  const subscribers = new Set<Subscriber<ChangeSet<T>>>();
  const duplicates = new Set<T | undefined>();
  const emit = (changes: ChangeSet<T>): void => {
    if (!countChanges(changes)) return;
    for (const subscriber of subscribers) core.notifier.post(() => subscriber.next(changes));
  };
  core.observers.add({
    absorbed: (duplicate) => duplicates.add(core.current(duplicate)),
    committed(commit) {
      if (!subscribers.size) return duplicates.clear();
      const changes = commit.changes();
      if (!duplicates.size) return emit(changes);
      // In one change set the duplicate's identity would be both removed and modified, and the
      // result of replaying it would depend on the order. So the duplicate leaves first, on its own.
      const { removed } = changes;
      emit({ added: [], modified: [], removed: removed.filter((row) => duplicates.has(row)) });
      emit({ ...changes, removed: removed.filter((row) => !duplicates.has(row)) });
      duplicates.clear();
    },
  });
  return new Observable((subscriber) => {
    subscribers.add(subscriber);
    subscriber.add(core.notifier.onEnd(() => subscriber.complete()));
    return () => subscribers.delete(subscriber);
  });
}
