import type { Observable } from 'rxjs';
import type { Cache } from '../cache';
import { portsOf, type StorageHook } from '../cache/port';
import { Clock } from '../time/clock';
import { demand, type SamekeyError } from '../errors';
import type { Store } from '../store';
import type { Observer } from '../store/port';
import { Codec, type DataOptions } from './codec';
import { Pacer } from './pacer';
import { createSaveGate } from './save-gate';
import { Scope } from './scope';
import { Session } from './session';
import { SharedBacking } from './shared-queries';
import type { PersistStorage } from './storage';

/** The options of `persist`. */
export interface PersistOptions<T> extends DataOptions<T> {
  storage: PersistStorage;
  /** Keeps this cache's queries too, with their ages. */
  cache?: Cache<T>;
  /** Picks queries that are too large to store. A row that only they list is stored once it is edited. */
  skip?: (key: readonly unknown[]) => boolean;
}

/** A store's link to its storage. */
export interface Persistence {
  /** Resolves when the stored data is in the store, or has failed to be read. It never rejects. */
  readonly ready: Promise<void>;
  /** Resolves once all that is committed would survive a crash. Rejects if that cannot be done. */
  flush(): Promise<void>;
  /** Every failure to read or write. A late subscriber first gets the latest ones. */
  readonly errors$: Observable<SamekeyError>;
  /** Starts a last write and stops following. Await `flush` first to know that it worked. */
  dispose(): void;
}

// Some browsers leave IndexedDB hanging. Queries and saves should not hang with it.
const LONGEST_WAIT = 10_000;

/** Restores a store from a storage, and from then on writes each commit to it. */
export function persist<T extends object>(
  store: Store<T>,
  options: PersistOptions<NoInfer<T>>,
): Persistence {
  const { storage } = options ?? {};
  demand(
    typeof storage?.connect === 'function',
    "A storage, such as indexedDbStorage('app'), is wanted",
    storage,
  );
  const { port, cachePort } = portsOf(store, options.cache);
  demand(!options.skip || cachePort, 'skip needs the cache whose queries it picks', options.cache);
  const scope = new Scope(cachePort, options.skip);
  const codec = new Codec(options);
  const clock = new Clock();

  const connection = storage.connect({
    changed: () => void pacer.pull(),
    invalidated: (message) =>
      void ready
        .then(() => pacer.isOpen && shared?.follow(message))
        .catch((error: unknown) => session.report('follow', error)),
    failed: (error) => session.report('reach', error),
  });
  const session = new Session(port, cachePort, scope, codec, connection, storage.name);
  const { entities, queries } = session;
  const shared =
    cachePort &&
    connection.queries &&
    new SharedBacking(cachePort, scope, codec, connection.queries, (action, error) =>
      session.report(action, error),
    );

  const pacer = new Pacer(session, port, clock);
  const ready = pacer.pull();

  const inTime = (work: Promise<unknown>): Promise<void> =>
    new Promise((resolve) => {
      const cancel = clock.after(LONGEST_WAIT, resolve, false);
      void Promise.allSettled([work]).then(() => resolve(cancel()));
    });
  let restoring: Promise<unknown> | undefined = inTime(ready).then(() => (restoring = undefined));

  const flush = async (): Promise<void> => {
    await ready;
    await pacer.writeAll();
    await shared?.flush().catch(() => {});
    for (const error of entities.unwritable.values()) throw error;
  };

  const observer: Observer<T> = {
    committed(commit) {
      entities.committed(commit);
      shared?.committed(commit);
      pacer.writeSoon();
    },
    madeDirect: (handle) => entities.changed.add(handle),
    evicted: (handle) => entities.evicted(handle),
    cleared: () => (session.clear(), void shared?.invalidated([])),
  };
  const backing: StorageHook<T> = shared ?? {
    restore: () => restoring,
    changed: (entry) => (queries?.changed.add(entry), pacer.writeSoon()),
    invalidated: (filter) => void queries?.early?.push(filter),
  };
  const stopObserving = port.observe(observer);
  const leaveCache = cachePort?.addStorage(backing);
  const gate =
    connection.lock &&
    createSaveGate(
      connection.lock,
      () => inTime(pacer.pull()),
      () => inTime(flush()),
    );
  const leaveSaves = port.joinSaves({
    around: gate,
    obstacle: (handle) => session.withheld.get(handle),
  });

  const page = globalThis as Partial<typeof globalThis>;
  const writeNow = (): void => pacer.writeNow();
  page.addEventListener?.('pagehide', writeNow);
  page.document?.addEventListener('visibilitychange', writeNow);

  const dispose = (): void => {
    if (!pacer.isOpen) return;
    void Promise.allSettled([pacer.close(), shared?.flush()]).then(() => connection.close());
    stopListening();
    stopObserving();
    leaveCache?.();
    leaveSaves();
    page.removeEventListener?.('pagehide', writeNow);
    page.document?.removeEventListener('visibilitychange', writeNow);
    session.errors.complete();
  };
  const stopListening = port.notifier.onEnd(dispose);
  pacer.writeSoon();

  return Object.freeze({ ready, flush, errors$: session.errors.asObservable(), dispose });
}
