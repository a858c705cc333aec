import { SamekeyError } from '../errors';
import { type Handle, Lifetime, type StorePort } from '../store/port';
import { Alarm } from '../time/alarm';
import { Clock } from '../time/clock';
import { EntityBatches } from './entity-batches';
import { type KeyFilter, matches } from './keys';
import type { CacheOptions } from './options';
import { KEEP_UNUSED } from './policy';
import type { Entry } from './query/entry';
import { RowCollector } from './query/row-collector';
import type { Services } from './query/services';
import { Storages } from './storages';
import { QueryTable } from './upkeep/query-table';
import { ServerChanges } from './upkeep/server-changes';

const SHORTEST_SPARING = 1000;

function disposedError(): SamekeyError {
  return new SamekeyError('DISPOSED', 'The cache is disposed. Create a new one.');
}

/** The parts of one cache, joined to its store and its one timer. */
export class CacheCore<T extends object> {
  readonly services: Services<T>;
  readonly table: QueryTable<T>;
  readonly entities: EntityBatches<T>;

  readonly #alarm: Alarm;
  readonly #stops: (() => void)[] = [];
  #sparedUntil = Infinity;

  constructor(store: StorePort<T>, defaults: CacheOptions) {
    const clock = new Clock(defaults.scheduler);
    // A query wakes its own subscriptions, so the lifetime passes on no commits.
    const lifetime = new Lifetime({ notifier: store.notifier, listen: () => () => {} });
    const serverChanges = new ServerChanges<T>();
    this.services = {
      store,
      defaults,
      clock,
      lifetime,
      rowCollector: new RowCollector(store, () => this.#lookAtSparedLater()),
      storages: new Storages(),
      checkOpen() {
        if (lifetime.isOver) throw disposedError();
      },
    };
    this.#alarm = new Alarm(clock, () => this.#sweep());
    this.table = new QueryTable(this.services, this.#alarm, serverChanges);
    this.entities = new EntityBatches(this.services, this.#alarm);
    this.#stops.push(
      store.observe({
        committed: (commit) => serverChanges.committed(commit),
        absorbed: (duplicate, into) => this.#replaceDuplicate(duplicate, into),
        cleared: () => this.#forgetAll(),
      }),
      store.notifier.onEnd(() => this.dispose()),
    );
  }

  /** `filter` also goes to the storages, which may hold more. Pass the `entries` if they are known. */
  invalidate(
    filter: KeyFilter,
    entries: readonly Entry<T>[] = this.#matching(filter),
  ): Promise<void> {
    const { store, storages, checkOpen } = this.services;
    checkOpen();
    const waits = [storages.invalidated(filter)];
    store.transact(() => {
      for (const { requester } of entries) waits.push(requester.invalidate());
    });
    return Promise.all(waits.filter((wait) => !!wait)).then(() => {});
  }

  dispose(): void {
    const { lifetime } = this.services;
    if (lifetime.isOver) return;
    const reason = disposedError();
    lifetime.isOver = true;
    for (const stop of this.#stops.splice(0)) stop();
    this.#alarm.stop();
    this.entities.cancel(reason);
    for (const { requester, data } of this.table.entries()) {
      requester.cancel(reason);
      data.rows.release();
    }
    lifetime.end();
  }

  #matching(filter: KeyFilter): readonly Entry<T>[] {
    return [...this.table.entries()].filter(({ key }) => matches(filter, key));
  }

  #lookAtSparedLater(): void {
    const { defaults, clock } = this.services;
    const delay = Math.max(defaults.keepUnused ?? KEEP_UNUSED, SHORTEST_SPARING);
    this.#sparedUntil = Math.min(this.#sparedUntil, clock.now() + delay);
    this.#alarm.set(this.#sparedUntil);
  }

  #sweep(): void {
    const { store, clock, rowCollector } = this.services;
    store.transact((tx) => {
      const now = clock.now();
      if (this.#sparedUntil <= now) {
        this.#sparedUntil = Infinity;
        rowCollector.collectSpared(tx);
      }
      const queriesDue = this.table.sweep(tx, now);
      const entitiesDue = this.entities.collect(tx, now);
      this.#alarm.set(Math.min(queriesDue, entitiesDue, this.#sparedUntil));
    });
  }

  #replaceDuplicate(duplicate: Handle, into: Handle): void {
    this.entities.replaceDuplicate(duplicate, into);
    for (const { data } of this.table.entries()) data.replaceDuplicate(duplicate, into);
  }

  #forgetAll(): void {
    this.entities.cancel();
    for (const entry of [...this.table.entries()]) {
      entry.requester.cancel();
      entry.data.forget();
      entry.noteUse();
    }
  }
}
