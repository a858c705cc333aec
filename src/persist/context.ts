import type { CachePort } from '../cache/port';
import type { StorePort } from '../store/port';
import type { Codec } from './codec';
import type { Failures } from './failures';
import type { KeyMaker } from './keys';
import type { Scope } from './scope';
import type { Connection } from './storage';

/** What one call of `persist` works with. */
export interface Context<T extends object> {
  readonly port: StorePort<T>;
  readonly cachePort: CachePort<T> | undefined;
  readonly scope: Scope<T>;
  readonly codec: Codec<T>;
  readonly connection: Connection;
  readonly keyMaker: KeyMaker;
  readonly failures: Failures;
}

/** In milliseconds: longer than a tab is likely to sleep and then write what it did before. */
export const LONGEST_SLEEP = 86_400_000;
