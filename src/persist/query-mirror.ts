import { type CachedQuery, type CachePort, type KeyFilter, matches } from '../cache/port';
import type { Handle, PortTransaction } from '../store/port';
import type { Codec } from './codec';
import type { News } from './inbox';
import { Ledger } from './ledger';
import type { Outbox } from './outbox';
import {
  adoptResult,
  handlesOf,
  identitiesOf,
  type QueryRecord,
  queryRecordOf,
} from './query-record';
import type { Scope } from './scope';

/** Keeps a cache's queries and their records in step, in both directions. */
export class QueryMirror<T extends object> {
  /** Only when each record was fetched is kept, as its list may be long. */
  readonly ledger: Ledger<CachedQuery<T>, number>;
  readonly changed = new Set<CachedQuery<T>>();
  /** Invalidations that came before the stored queries did. */
  early: KeyFilter[] | undefined = [];

  readonly #cachePort: CachePort<T>;
  readonly #scope: Scope<T>;
  readonly #codec: Codec<T>;

  constructor(cachePort: CachePort<T>, scope: Scope<T>, codec: Codec<T>, outbox: Outbox) {
    this.#cachePort = cachePort;
    this.#scope = scope;
    this.#codec = codec;
    this.ledger = new Ledger(outbox, 'query:');
    for (const entry of cachePort.queries()) this.changed.add(entry);
  }

  /** `gone` are rows that the server removed, which the stored lists must stop naming. */
  stage(
    gone: readonly Handle[],
    onUnwritable: (entry: CachedQuery<T>, error: unknown) => void,
  ): void {
    const { store: port } = this.#cachePort;
    const listed = gone.filter((handle) => port.retainersOf(handle));
    for (const entry of listed.length ? this.ledger.slots() : []) {
      if (listed.some((handle) => entry.lists(handle))) this.changed.add(entry);
    }
    for (const entry of this.changed) {
      let next: { record: number; text: string } | undefined;
      try {
        const result = this.#scope.skips(entry) ? undefined : entry.result;
        next = result && {
          record: result.updatedAt,
          text: this.#codec.encode(queryRecordOf(entry, identitiesOf(port, entry))),
        };
      } catch (error) {
        onUnwritable(entry, error);
      }
      this.ledger.replace(entry, next, { isRelease: entry.isCollected });
    }
    this.changed.clear();
  }

  /** Takes in the news, inside the commit that has taken in its entities. */
  apply(
    tx: PortTransaction<T>,
    { put, remove, release, since }: News<QueryRecord>,
    mayHaveMissed: boolean,
  ): void {
    const { ledger, changed } = this;
    const cachePort = this.#cachePort;
    const orphaned = (keys: readonly string[]): CachedQuery<T>[] =>
      keys.flatMap((key) => ledger.delete(key) ?? []);
    const [removed, released] = [orphaned(remove), orphaned(release)];
    const rewrites: CachedQuery<T>[] = [];
    const adopted = new Set<CachedQuery<T>>();

    for (const [key, record] of put) {
      const entry = cachePort.queryFor(record.key);
      const { updatedAt } = record.result;
      const hasOwn = since !== undefined && entry.result && !adopted.has(entry);
      ledger.add(entry, key, updatedAt);
      if (since !== undefined && ledger.recordsOf(entry).length > 1) rewrites.push(entry);
      if (hasOwn || (entry.result && entry.result.updatedAt > updatedAt)) continue;
      const isInvalid =
        record.result.isInvalid || !!this.early?.some((filter) => matches(filter, entry.key));
      adoptResult(
        cachePort,
        tx,
        entry,
        { ...record, result: { ...record.result, isInvalid } },
        handlesOf(cachePort.store, record),
      );
      adopted.add(entry);
      if (isInvalid !== record.result.isInvalid) rewrites.push(entry);
    }
    for (const entry of [...removed, ...released]) {
      if (ledger.recordsOf(entry).length) continue;
      const wasReleased = released.includes(entry);
      if (wasReleased && entry.isOpened) rewrites.push(entry);
      else if (mayHaveMissed && entry.isOpened) cachePort.markInvalid(entry);
      else cachePort.empty(tx, entry);
    }
    this.early = undefined;
    changed.clear();
    for (const entry of rewrites) changed.add(entry);
  }
}
