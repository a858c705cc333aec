import { ReplaySubject } from 'rxjs';
import type { CachePort } from '../cache/port';
import { type ErrorCode, reasonOf, SamekeyError, show } from '../errors';
import type { Handle, StorePort, Tick } from '../store/port';
import type { Codec } from './codec';
import { EntityMirror } from './entity-mirror';
import { readEntityRecord } from './entity-record';
import { Inbox } from './inbox';
import { Outbox } from './outbox';
import { QueryMirror } from './query-mirror';
import { readQueryRecord } from './query-record';
import type { Scope } from './scope';
import type { Connection, Pull } from './storage';

const REPLAYED_ERRORS = 20;

/** One store's traffic with one storage: what goes out, and what comes in. */
export class Session<T extends object> {
  readonly errors = new ReplaySubject<SamekeyError>(REPLAYED_ERRORS);
  readonly entities: EntityMirror<T>;
  readonly queries: QueryMirror<T> | undefined;
  /** Entities that must not be saved from here, each with the reason. */
  readonly withheld = new Map<Handle, unknown>();
  isRestored = false;

  readonly #port: StorePort<T>;
  readonly #cachePort: CachePort<T> | undefined;
  readonly #scope: Scope<T>;
  readonly #connection: Connection;
  readonly #name: string;
  readonly #outbox = new Outbox();
  readonly #inbox: Inbox<T>;
  #clearCount = 0;
  #isFollowingClear = false;
  #busy = 0;

  constructor(
    port: StorePort<T>,
    cachePort: CachePort<T> | undefined,
    scope: Scope<T>,
    codec: Codec<T>,
    connection: Connection,
    name: string,
  ) {
    this.#port = port;
    this.#cachePort = cachePort;
    this.#scope = scope;
    this.#inbox = new Inbox(codec, this.#outbox.unsettled);
    this.#connection = connection;
    this.#name = name;
    this.entities = new EntityMirror(
      port,
      codec,
      this.#outbox,
      !(cachePort && connection.queries),
      (what, cause) => this.#refuse(what, cause),
    );
    this.queries =
      cachePort && !connection.queries
        ? new QueryMirror(cachePort, scope, codec, this.#outbox)
        : undefined;
  }

  get hasUnwritten(): boolean {
    return !!(this.entities.changed.size || this.queries?.changed.size) || !this.#outbox.isEmpty;
  }

  report(action: string, cause: unknown, code: ErrorCode = 'STORAGE_FAILED'): SamekeyError {
    const error = new SamekeyError(code, `Could not ${action} ${this.#name}: ${reasonOf(cause)}`, {
      cause,
    });
    this.errors.next(error);
    return error;
  }

  /** Until this is false, the storage may still give back what a log-out has forgotten. */
  get isClearing(): boolean {
    return this.#outbox.isClearing;
  }

  clear(): void {
    const { entities, queries } = this;
    if (this.#isFollowingClear) {
      // Only what this tab wrote before it heard: the rest may be the next user's.
      for (const ledger of [entities.ledger, queries?.ledger]) ledger?.discard();
    } else this.#outbox.clear();
    this.#clearCount++;
    this.withheld.clear();
    this.#inbox.unread.clear();
    queries?.ledger.clear();
    entities.reset();
  }

  /** Starts the write before it returns, which is all the time that a closing page has. */
  async write(): Promise<void> {
    const write: Connection['write'] = (batch) => this.#connection.write(batch);
    this.#stage();
    await this.#whileBusy(async () => {
      try {
        await this.#outbox.send(write);
      } catch (cause) {
        const error = this.report('write to', cause);
        await this.#outbox.salvage(write).catch(() => {});
        throw error;
      }
    });
  }

  /** `since` is when restoring began. */
  pull(since: Tick, isWanted: () => boolean): Promise<void> {
    return this.#whileBusy(async () => {
      const clearCount = this.#clearCount;
      const pull = await this.#connection.pull();
      if (!isWanted()) return;
      if (clearCount === this.#clearCount) this.#apply(pull, this.isRestored ? undefined : since);
      this.isRestored = true;
    });
  }

  async #whileBusy(task: () => Promise<void>): Promise<void> {
    this.#busy++;
    try {
      await task();
    } finally {
      if (--this.#busy === 0 && this.#outbox.isEmpty) this.#outbox.unsettled.clear();
    }
  }

  #followClear(): void {
    this.#isFollowingClear = true;
    try {
      this.#port.transact((tx) => tx.clear());
    } finally {
      this.#isFollowingClear = false;
    }
  }

  #refuse(what: string, cause: unknown): SamekeyError {
    const error = new SamekeyError(
      'STORAGE_FAILED',
      `${what} cannot be stored: ${reasonOf(cause)}`,
      { cause },
    );
    // Afterwards, because a subscriber may write.
    queueMicrotask(() => this.errors.next(error));
    return error;
  }

  #stage(): void {
    // A stored query may have come to list rows that were skipped until now.
    for (const entry of (this.#scope.isPartial && this.queries?.changed) || []) {
      for (const handle of this.#scope.skips(entry) ? [] : entry.serverHandles()) {
        if (!this.entities.ledger.recordsOf(handle).length) this.entities.changed.add(handle);
      }
    }
    const gone = this.entities.stage(this.#scope.skippedRows());
    this.queries?.stage(gone, ({ key }, cause) => this.#refuse(`Query ${show(key)}`, cause));
  }

  #apply(pull: Pull, since: Tick | undefined): void {
    const port = this.#port;
    const inbox = this.#inbox;
    const { entities, queries } = this;
    if (pull.scope === 'cleared') this.#followClear();
    // Our own changes become records first, and so take part in the merge like anyone's.
    this.#stage();
    const entityNews = inbox.read(pull, since, entities.ledger, (decoded) =>
      readEntityRecord(port, decoded),
    );
    const queryNews =
      queries &&
      inbox.read(pull, since, queries.ledger, (decoded) =>
        readQueryRecord(decoded, port.keying.isOpaque),
      );
    const faults = [...inbox.faults];
    inbox.faults.clear();
    if (faults.length) this.#disown([...entityNews.remove, ...(queryNews?.remove ?? [])]);

    port.transact((tx) => {
      const named = entities.apply(tx, entityNews);
      if (!this.#cachePort || this.#cachePort.isDisposed) return;
      if (queryNews) queries.apply(tx, queryNews, pull.scope === 'all');
      for (const handle of named) this.#cachePort.spareIfUnlisted(handle);
    });
    for (const [code, { keys, cause }] of faults) {
      const what =
        keys.length > 1 ? `${keys.length} records, such as ${keys[0]},` : `the record ${keys[0]},`;
      this.report(`read ${what} left in place in`, cause, code);
    }
  }

  /** What a newer app replaced with records that we cannot read has not ceased to exist. */
  #disown(keys: readonly string[]): void {
    for (const key of keys) {
      const handle = this.entities.ledger.delete(key);
      this.queries?.ledger.delete(key);
      if (handle === undefined || this.#port.original(handle)) continue;
      const message = 'A newer version of the app, in another tab, has taken it over. Reload.';
      this.withheld.set(handle, new SamekeyError('VERSION_MISMATCH', message));
    }
  }
}
