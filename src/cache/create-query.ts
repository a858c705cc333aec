import { filter, map, pairwise, skipWhile } from 'rxjs';
import { countChanges, sameItems } from '../collections/change-set';
import { deepEqual } from '../identity/equal';
import { memo, observe, publish, type Source, type Trigger } from '../store/port';
import type { LoadOptions, PagedQuery, QueryState } from './cache';
import type { CacheCore } from './core';
import type { Entry } from './query/entry';
import type { Interest } from './query/requester';
import type { Result } from './result';

/** The public face of an entry. It outlives collection by finding or making the entry anew. */
export function createQuery<T extends object>(core: CacheCore<T>, first: Entry<T>): PagedQuery<T> {
  const { store: port, lifetime, checkOpen } = core.services;
  let held = first;
  const entry = (): Entry<T> => {
    if (held.isCollected) {
      const { key, options, requester } = held;
      held = core.table.entryFor(key);
      if (!held.query) {
        held.query = query;
        held.data.options = options;
        held.requester.loader = requester.loader;
      }
    }
    return held;
  };
  const result = (): Result | undefined => entry().data.shownResult;

  const watching = (interest: Interest): Trigger => ({
    notifier: port.notifier,
    listen(listener) {
      const stop = lifetime.listen(listener);
      const unwatch = entry().requester.watch(interest);
      return () => {
        stop();
        unwatch();
      };
    },
  });
  const source: Source<T> = {
    ...port.source,
    ...watching('items'),
    frame: () => entry().data.frame(entry().isWatched),
  };
  const quiet = watching('state');

  const items = memo(source.frame, (frame, last?: readonly T[]) => {
    const values = frame.rows().map(({ value }) => value);
    return last && sameItems(last, values) ? last : port.source.seal(values);
  });
  const hasMore = (): boolean => result()?.paging.next !== undefined;

  let lastState: QueryState | undefined;
  const state = (): QueryState => {
    const { failure, isFetching: fetching } = port.isPinned() ? AT_REST : entry().requester;
    const updatedAt = result()?.updatedAt;
    const waiting = fetching ? 'loading' : 'idle';
    const next: QueryState = {
      status: failure ? 'error' : updatedAt === undefined ? waiting : 'success',
      fetching,
      stale: port.isPinned() ? (result()?.isInvalid ?? true) : !entry().isFresh(),
      error: failure?.error,
      updatedAt,
    };
    if (lastState && sameItems(Object.values(lastState), Object.values(next))) return lastState;
    lastState = port.source.seal(next);
    return lastState;
  };

  const asking =
    (method: 'load' | 'refetch' | 'loadMore') =>
    async (options?: LoadOptions): Promise<readonly T[]> => {
      checkOpen();
      const asked = entry();
      asked.readers++;
      try {
        await asked.requester[method](options?.signal);
        return items();
      } finally {
        asked.readers--;
        asked.noteUse();
      }
    };

  const query: PagedQuery<T> = publish<PagedQuery<T>>(
    {
      key: first.key,
      get items() {
        return items();
      },
      items$: observe(source, () => result() && items()).pipe(
        skipWhile((list) => !list),
        map((list) => list ?? []),
      ),
      changes$: observe(quiet, () => source.frame().members).pipe(
        pairwise(),
        map(([before, after]) => port.changesBetween(before, after)),
        filter((changes) => countChanges(changes) > 0),
      ),
      get state() {
        return state();
      },
      state$: observe(quiet, state),
      get hasMore() {
        return hasMore();
      },
      hasMore$: observe(quiet, hasMore),
      load: asking('load'),
      refetch: asking('refetch'),
      loadMore: asking('loadMore'),
      invalidate: () => core.invalidate((key) => deepEqual(key, first.key), [entry()]),
    },
    { source },
  );
  return query;
}

const AT_REST = { failure: undefined, isFetching: false };
