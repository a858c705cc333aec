import { ReplaySubject } from 'rxjs';
import type { CachePort, StorageHook } from '../cache/port';
import { type ErrorCode, reasonOf, SamekeyError } from '../errors';
import type { Handle, SaveScope, StorePort } from '../store/port';
import { Clock } from '../time/clock';
import { Backoff } from './backoff';
import type { Codec } from './codec';
import { StillInFlightElsewhere } from './journal/shared-save';
import { Mirror } from './mirror';
import { StorageReader } from './reader';
import { inTime, type Turns } from './saves/turns';
import { TurnsWithLocks } from './saves/with-locks';
import { TurnsWithoutLocks } from './saves/without-locks';
import type { Scope } from './scope';
import type { Connection, PersistStorage, SharedQueries } from './storage';
import { listenToTab } from './tab-events';
import { StorageWriter } from './writer';

const REPLAYED_ERRORS = 20;

export interface SessionParts<T extends object> {
  readonly port: StorePort<T>;
  readonly cachePort: CachePort<T> | undefined;
  readonly scope: Scope<T>;
  readonly codec: Codec<T>;
  readonly storage: PersistStorage;
}

/** Joins one store, and its cache, to one storage. */
export class Session<T extends object> {
  readonly errors = new ReplaySubject<SamekeyError>(REPLAYED_ERRORS);
  readonly ready: Promise<void>;

  readonly #name: string;
  readonly #clock = new Clock();
  readonly #connection: Connection;
  readonly #mirror: Mirror<T>;
  readonly #backoff: Backoff;
  readonly #writer: StorageWriter<T>;
  readonly #reader: StorageReader<T>;
  readonly #turns: Turns;
  readonly #shared: SharedQueries<T> | undefined;
  readonly #stops: (() => void)[] = [];
  /** Until the stored data is in, or has been waited for long enough. */
  #restoring: Promise<unknown> | undefined;
  #isReady = false;
  #isOpen = true;

  constructor({ port, cachePort, scope, codec, storage }: SessionParts<T>) {
    const report = (action: string, cause: unknown, code?: ErrorCode): SamekeyError =>
      this.#report(action, cause, code);
    const connection = storage.connect({
      changed: () => void this.#reader.pull(),
      failed: (error) => report('reach', error),
    });
    const refuse = (what: string, cause: unknown): unknown => this.#refuse(what, cause);
    const mirror = new Mirror({ port, cachePort, scope, codec, connection, refuse });
    const backoff = new Backoff(this.#clock, () => {
      reader.retry();
      writer.writeSoon();
    });
    const writer = new StorageWriter({ connection, mirror, backoff, report });
    const onNews = (): void => {
      if (this.#isReady) void this.#turns.watchOthers(false);
    };
    const reader = new StorageReader({
      port,
      cachePort,
      codec,
      connection,
      mirror,
      writer,
      backoff,
      report,
      onNews,
    });

    this.#name = storage.name;
    this.#connection = connection;
    this.#mirror = mirror;
    this.#backoff = backoff;
    this.#writer = writer;
    this.#reader = reader;
    this.#turns = this.#createTurns(port);
    this.#shared = cachePort && connection.shareQueries?.({ cachePort, scope, codec, report });

    this.ready = this.#restore();
    this.#restoring = inTime(this.#clock, this.ready).then(() => {
      this.#restoring = undefined;
    });
    this.#joinStore(port);
    if (cachePort) {
      this.#stops.push(cachePort.addStorage(this.#shared ?? this.#storageHook(cachePort)));
    }
    this.#stops.push(this.#listenToTab());
    writer.writeSoon();
  }

  async flush(): Promise<void> {
    await this.ready;
    await this.#writer.flush();
    if (this.#connection.sharing) {
      // Only a pull can tell that the storage has been emptied behind our back.
      const { wipeCount } = this.#reader;
      await this.#reader.pull();
      if (wipeCount !== this.#reader.wipeCount) await this.#writer.flush();
    }
    await this.#shared?.flush();
    const { refusal } = this.#mirror;
    if (refusal) throw refusal;
  }

  close(): void {
    if (!this.#isOpen) return;
    this.#isOpen = false;
    const underWay = [this.#writer.close(), this.#reader.close()];
    if (this.#shared) underWay.push(this.#shared.close());
    void Promise.allSettled(underWay).then(() => {
      this.#turns.close();
      this.#connection.close();
    });
    this.#backoff.stop();
    for (const stop of this.#stops) stop();
    this.errors.complete();
  }

  async #restore(): Promise<void> {
    await this.#reader.pull();
    this.#isReady = true;
    if (!this.#isOpen) return;
    const firstLook = this.#turns.watchOthers(true);
    if (firstLook) await inTime(this.#clock, firstLook);
  }

  #createTurns(port: StorePort<T>): Turns {
    const { sharing } = this.#connection;
    const manager = (globalThis as Partial<typeof globalThis>).navigator?.locks;
    const parts = {
      port,
      mirror: this.#mirror,
      reader: this.#reader,
      writer: this.#writer,
      clock: this.#clock,
    };
    return sharing && manager
      ? new TurnsWithLocks(parts, manager, sharing)
      : new TurnsWithoutLocks(parts, this.#connection.writeNow !== undefined);
  }

  #joinStore(port: StorePort<T>): void {
    const turns = this.#turns;
    this.#stops.push(
      port.observe(this.#mirror.observer()),
      port.observe({
        committed: (commit) => {
          this.#shared?.committed(commit);
          this.#writer.writeSoon();
          if (this.#mirror.filer.hasNewsDue) queueMicrotask(() => this.#reader.applyWaiting());
        },
        cleared: () => this.#clear(),
      }),
      port.joinSaves({
        restoring: () => this.#restoring,
        prepare: () => turns.prepare?.(),
        claim: (handles, signal) => turns.claim(handles, signal),
        obstacle: (handle, scope) => this.#obstacleTo(port, handle, scope),
        beforeSend: () => turns.beforeSend?.(),
      }),
      port.notifier.onEnd(() => this.close()),
    );
  }

  #clear(): void {
    const logOut = this.#reader.isFollowingLogOut ? 'followed' : 'own';
    this.#mirror.reset(logOut);
    if (logOut === 'own') this.#writer.clear();
    this.#shared?.cleared();
  }

  #storageHook({ clock }: CachePort<T>): StorageHook<T> {
    const { queries } = this.#mirror;
    return {
      restore: () => this.#restoring,
      changed: (query) => {
        queries?.markChanged(query);
        this.#writer.writeSoon();
      },
      invalidated: (filter) => void queries?.invalidated(filter),
      entitiesInvalidated: () => {
        this.#mirror.expiries.stage(clock.now());
        this.#writer.writeSoon();
      },
    };
  }

  #listenToTab(): () => void {
    return listenToTab({
      mayClose: () => this.#writer.writeNow(),
      // Another tab may have closed between a write and telling of it.
      shown: () => {
        if (this.#connection.isLive) void this.#reader.pull();
      },
    });
  }

  #obstacleTo(port: StorePort<T>, handle: Handle, scope: SaveScope): unknown {
    const { withheld, filer } = this.#mirror;
    if (withheld.has(handle) && !port.original(handle)) return withheld.get(handle);
    if (filer.isCreatedElsewhere(handle)) return new StillInFlightElsewhere();
    return this.#turns.obstacle?.(handle, scope);
  }

  #report(action: string, cause: unknown, code: ErrorCode = 'STORAGE_FAILED'): SamekeyError {
    const error = new SamekeyError(code, `Could not ${action} ${this.#name}: ${reasonOf(cause)}`, {
      cause,
    });
    this.errors.next(error);
    return error;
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
}
