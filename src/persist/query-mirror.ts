import type { CacheContext } from '../cache/context';
import type { Entry } from '../cache/entry';
import { type KeyFilter, matches } from '../cache/keys';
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
  readonly ledger: Ledger<Entry<T>, number>;
  readonly changed = new Set<Entry<T>>();
  /** Invalidations that came before the stored queries did. */
  early: KeyFilter[] | undefined = [];

  readonly #context: CacheContext<T>;
  readonly #scope: Scope<T>;
  readonly #codec: Codec<T>;

  constructor(context: CacheContext<T>, scope: Scope<T>, codec: Codec<T>, outbox: Outbox) {
    this.#context = context;
    this.#scope = scope;
    this.#codec = codec;
    this.ledger = new Ledger(outbox, 'query:');
    for (const entry of context.entries()) this.changed.add(entry);
  }

  /** `gone` are rows that the server removed, which the stored lists must stop naming. */
  stage(gone: readonly Handle[], onUnwritable: (entry: Entry<T>, error: unknown) => void): void {
    const { port } = this.#context;
    const listed = gone.filter((handle) => port.retainersOf(handle));
    for (const entry of listed.length ? this.ledger.slots() : []) {
      if (listed.some((handle) => entry.listing.has(handle))) this.changed.add(entry);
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
    const context = this.#context;
    const orphaned = (keys: readonly string[]): Entry<T>[] =>
      keys.flatMap((key) => ledger.delete(key) ?? []);
    const [removed, released] = [orphaned(remove), orphaned(release)];
    const rewrites: Entry<T>[] = [];
    const adopted = new Set<Entry<T>>();

    for (const [key, record] of put) {
      const entry = context.entryFor(record.key);
      const { updatedAt } = record.result;
      const hasOwn = since !== undefined && entry.result && !adopted.has(entry);
      ledger.add(entry, key, updatedAt);
      if (since !== undefined && ledger.recordsOf(entry).length > 1) rewrites.push(entry);
      if (hasOwn || (entry.result && entry.result.updatedAt > updatedAt)) continue;
      const isInvalid =
        record.result.isInvalid || !!this.early?.some((filter) => matches(filter, entry.key));
      adoptResult(
        context.port,
        tx,
        entry,
        { ...record, result: { ...record.result, isInvalid } },
        handlesOf(context.port, record),
      );
      adopted.add(entry);
      if (isInvalid !== record.result.isInvalid) rewrites.push(entry);
      context.touch(entry);
    }
    for (const entry of [...removed, ...released]) {
      if (ledger.recordsOf(entry).length) continue;
      const wasReleased = released.includes(entry);
      if (wasReleased && entry.query) rewrites.push(entry);
      else if (mayHaveMissed && entry.query) void entry.requester.invalidate();
      else entry.empty(tx);
    }
    this.early = undefined;
    changed.clear();
    for (const entry of rewrites) changed.add(entry);
  }
}
