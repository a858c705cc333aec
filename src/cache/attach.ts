import type { Cache } from './cache';
import type { CacheContext } from './context';
import { demand } from '../errors';
import type { Store } from '../store';
import { internalsOf, portOf, type StorePort } from '../store/port';

/** The insides of a store, and of the cache that must belong to it. */
export function partsOf<T extends object>(
  store: Store<T>,
  cache: Cache<T> | undefined,
): { port: StorePort<T>; context: CacheContext<T> | undefined } {
  const port = portOf(store);
  const context =
    cache && internalsOf<{ context: CacheContext<T> }>(cache, 'context', 'A cache').context;
  demand(!context || context.port === port, "This store's cache is wanted", "another store's");
  port.checkOpen();
  return { port, context };
}
