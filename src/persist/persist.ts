import type { Observable } from 'rxjs';
import type { Cache } from '../cache';
import { portsOf } from '../cache/port';
import { demand, type SamekeyError } from '../errors';
import type { Store } from '../store';
import { Codec, type DataOptions } from './codec';
import { Scope } from './scope';
import { Session } from './session';
import type { PersistStorage } from './storage';

/** The options of `persist`. */
export interface PersistOptions<T> extends DataOptions<T> {
  /** Where the data is kept, such as `indexedDbStorage('todos')`. */
  storage: PersistStorage;
  /** Keeps this cache's queries too, with their ages. */
  cache?: Cache<T>;
  /** Picks queries that must not be stored. A row that only they list is stored once it is edited. */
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
  const session = new Session({ port, cachePort, scope, codec: new Codec(options), storage });
  return Object.freeze({
    ready: session.ready,
    flush: () => session.flush(),
    errors$: session.failures.stream.asObservable(),
    dispose: () => session.close(),
  });
}
