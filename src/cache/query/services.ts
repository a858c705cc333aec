import type { Lifetime, StorePort } from '../../store/port';
import type { Clock } from '../../time/clock';
import type { CacheOptions } from '../options';
import type { Storages } from '../storages';
import type { RowCollector } from './row-collector';

/** What all queries of one cache stand on. None of it calls back into a query. */
export interface Services<T extends object> {
  readonly store: StorePort<T>;
  readonly defaults: CacheOptions;
  readonly clock: Clock;
  readonly lifetime: Lifetime;
  readonly rowCollector: RowCollector<T>;
  readonly storages: Storages<T>;
  /** Throws if the cache is disposed. */
  readonly checkOpen: () => void;
}
