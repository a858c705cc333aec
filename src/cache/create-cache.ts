import { demand, fail, SamekeyError } from '../errors';
import type { Store } from '../store';
import { Lifetime, type Observer, portOf, publish } from '../store/port';
import type { Cache, PagedQuery } from './cache';
import { Alarm, Clock } from './clock';
import { type CacheContext, KEEP_UNUSED } from './context';
import { EntityCache } from './entities';
import { Housekeeping } from './housekeeping';
import { type Key, matches, toKey } from './keys';
import { listLoader, type Loader, pageLoader } from './loaders';
import type {
  CacheOptions,
  CachePolicy,
  Fetcher,
  PageFetcher,
  QueryKey,
  QueryOptions,
} from './options';
import { createQuery } from './query';
import { Retention } from './retention';

const DISPOSED = 'The cache is disposed. Create a new one.';

function checked<P extends CachePolicy>(policy: P): P {
  const { ttl, staleWhileRevalidate = 0, keepUnused = 0, refetchOn } = policy ?? {};
  for (const [name, span] of Object.entries({
    ttl,
    staleWhileRevalidate,
    keepUnused,
    interval: refetchOn?.interval ?? 0,
  })) {
    demand(typeof span === 'number' && span >= 0, `${name} is 0 or more milliseconds`, span);
  }
  return policy;
}

/** Creates a cache of queries, whose rows live in `store`. */
export function createCache<T extends object>(store: Store<T>, options: CacheOptions): Cache<T> {
  const port = portOf(store);
  const clock = new Clock(checked(options).scheduler);
  const lifetime = new Lifetime(port.notifier);
  let sparedUntil = Infinity;
  const retention = new Retention(port, () => {
    const delay = Math.max(options.keepUnused ?? KEEP_UNUSED, 1000);
    alarm.set((sparedUntil = Math.min(sparedUntil, clock.now() + delay)));
  });
  const alarm = new Alarm(clock, () =>
    port.transact((tx) => {
      const now = clock.now();
      if (sparedUntil <= now) {
        sparedUntil = Infinity;
        retention.retry(tx);
      }
      alarm.set(Math.min(housekeeping.sweep(tx, now), entities.collect(tx, now), sparedUntil));
    }),
  );
  const context: CacheContext<T> = {
    port,
    options,
    clock,
    alarm,
    lifetime,
    retention,
    backings: new Set(),
    entryFor: (key) => housekeeping.entryFor(key),
    entries: () => housekeeping.entries.values(),
    touch: (entry) => housekeeping.touch(entry),
    trim: (tx) => housekeeping.trim(tx),
    invalidate(filter, entries = [...context.entries()].filter(({ key }) => matches(filter, key))) {
      context.checkOpen();
      const waits = [...context.backings].map((backing) => backing.invalidated(filter));
      port.transact(() => {
        for (const { requester } of entries) waits.push(requester.invalidate());
      });
      return Promise.all(waits.filter((wait) => !!wait)).then(() => {});
    },
    checkOpen() {
      if (lifetime.isOver) fail('DISPOSED', DISPOSED);
    },
  };
  const housekeeping = new Housekeeping(context);
  const entities = new EntityCache(context);

  const observer: Observer<T> = {
    committed({ steps }) {
      for (const { by, handle, after } of steps) {
        if (by === 'save' && after) {
          for (const entry of context.entries()) entry.noteSaved(handle, after);
        }
      }
    },
    absorbed(duplicate, into) {
      for (const holder of [entities, ...context.entries()]) holder.absorb(duplicate, into);
    },
    cleared() {
      entities.cancel();
      for (const entry of [...context.entries()]) {
        entry.requester.cancel();
        entry.forget();
        housekeeping.touch(entry);
      }
    },
  };
  const stopObserving = port.observe(observer);

  const dispose = (): void => {
    const reason = new SamekeyError('DISPOSED', DISPOSED);
    lifetime.isOver = true;
    stopObserving();
    stopListening();
    alarm.stop();
    entities.cancel(reason);
    for (const entry of context.entries()) entry.requester.cancel(reason);
    lifetime.end();
  };
  port.checkOpen();
  const stopListening = port.notifier.onEnd(dispose);

  const open = (
    key: QueryKey,
    fetcher: unknown,
    loader: Loader<T>,
    own?: QueryOptions<T>,
  ): PagedQuery<T> => {
    context.checkOpen();
    demand(typeof fetcher === 'function', 'A fetcher is a function', fetcher);
    const given = Object.entries(own ?? {}).filter(([, value]) => value !== undefined);
    const policy = own && checked({ ...options, ...Object.fromEntries(given) });
    const entry = housekeeping.entryFor(toKey(key));
    entry.requester.loader = loader;
    entry.options = policy ?? (entry.query ? entry.options : options);
    housekeeping.touch(entry);
    return (entry.query ??= createQuery(context, entry));
  };

  return publish<Cache<T>>(
    {
      query: (key: QueryKey, fetcher: Fetcher<Partial<T>>, own?: QueryOptions<T>) =>
        open(key, fetcher, listLoader(fetcher as Fetcher<T>), own),
      pages: <C>(key: QueryKey, fetchPage: PageFetcher<Partial<T>, C>, own?: QueryOptions<T>) =>
        open(key, fetchPage, pageLoader(fetchPage as PageFetcher<T, C>), own),
      entities: (refs, fetchMany, own) => entities.load(refs, fetchMany, own?.ttl ?? options.ttl),
      invalidate(keys?: QueryKey | ((key: Key) => boolean)) {
        const filter =
          typeof keys === 'function' ? (keys as (key: Key) => boolean) : toKey(keys ?? []);
        context.checkOpen();
        if (keys === undefined) entities.invalidate();
        return context.invalidate(filter);
      },
      clear: () => (context.checkOpen(), store.clear()),
      dispose,
    },
    { context },
  );
}
