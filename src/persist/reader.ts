import type { CachePort } from '../cache/port';
import type { ErrorCode } from '../errors';
import type { StorePort } from '../store/port';
import type { Backoff } from './backoff';
import type { Codec } from './codec';
import { readNews } from './news';
import { Intake } from './intake';
import type { Mirror } from './mirror';
import type { Connection, Pull } from './storage';
import type { StorageWriter } from './writer';

export interface ReaderParts<T extends object> {
  readonly port: StorePort<T>;
  readonly cachePort: CachePort<T> | undefined;
  readonly codec: Codec<T>;
  readonly connection: Connection;
  readonly mirror: Mirror<T>;
  readonly writer: StorageWriter<T>;
  readonly backoff: Backoff;
  readonly report: (action: string, cause: unknown, code?: ErrorCode) => void;
  /** Called after each pull that has been taken in. */
  readonly onNews: () => void;
}

/** Pulls from the storage, one pull after another, and takes in what comes. */
export class StorageReader<T extends object> {
  isRestored = false;
  /** How often the storage has been found emptied behind our back. */
  wipeCount = 0;
  /** True while the store is being cleared because another tab has logged out. */
  isFollowingLogOut = false;

  readonly #parts: ReaderParts<T>;
  /** While this is open, the store remembers what is newer than the stored data. */
  readonly #restoring: ReturnType<StorePort<T>['beginRequest']>;
  #pulls: Promise<void> = Promise.resolve();
  #isQueued = false;
  #isOwed = false;
  #isOpen = true;

  constructor(parts: ReaderParts<T>) {
    this.#parts = parts;
    this.#restoring = parts.port.beginRequest();
  }

  /** Resolves after a pull that began later than this call. Never rejects. */
  pull(): Promise<void> {
    if (!this.#isQueued) this.#pulls = this.#pulls.then(() => this.#pull());
    this.#isQueued = true;
    return this.#pulls;
  }

  /** Pulls before it returns, if the storage can and the store is not in the middle of a batch. */
  pullNow(): void {
    const { port, connection, writer, report } = this.#parts;
    if (!connection.pullNow || !this.isRestored || writer.isClearing || port.isWriting()) return;
    try {
      this.#applyPull(connection.pullNow());
    } catch (error) {
      report('read from', error);
    }
  }

  retry(): void {
    if (this.#isOwed) void this.pull();
  }

  /** Takes in the news that had to wait for the reply to a save. */
  applyWaiting(): void {
    if (this.#isOpen && this.#parts.mirror.filer.hasNewsDue) {
      this.#applyPull({ put: new Map(), deletes: [] });
    }
  }

  /** Resolves when no pull is under way any more. */
  close(): Promise<void> {
    this.#isOpen = false;
    this.#restoring.end();
    return this.#pulls;
  }

  async #pull(): Promise<void> {
    const { connection, writer, backoff, report } = this.#parts;
    this.#isQueued = false;
    this.#isOwed = false;
    try {
      // Until then the storage may give back what a log-out has forgotten.
      while (this.#isOpen && writer.isClearing) await writer.flushJournal();
      const { clearCount } = writer;
      const pull = this.#isOpen ? (connection.pullNow?.() ?? (await connection.pull())) : undefined;
      if (pull && this.#isOpen && clearCount === writer.clearCount) this.#applyPull(pull);
      this.isRestored = true;
    } catch (error) {
      this.#isOwed = true;
      report('read from', error);
      backoff.failed();
    }
    // For a storage that stays away, what the store remembers would grow without end.
    if (this.isRestored || backoff.isAtLongest) this.#restoring.end();
  }

  #applyPull({ put, deletes, event }: Pull): void {
    const { port, cachePort, codec, mirror, writer, onNews } = this.#parts;
    if (event === 'cleared') this.#followLogOut();
    if (event === 'wiped') {
      this.wipeCount++;
      mirror.markAllChanged();
    }
    const foreign = [...put].filter(([key]) => !mirror.keys.isOwn(key));
    const isNews = foreign.length > 0 || deletes.length > 0 || mirror.filer.hasNewsDue;

    if (isNews || !this.isRestored) {
      // Our own changes become entries first, and so take part in the merge like anyone's.
      mirror.recorder.stage();
      const news = readNews(port, codec, foreign, mirror.queries !== undefined);
      const restoringSince = this.isRestored ? undefined : this.#restoring.askedAt;
      const pulled = { news, deletes, restoringSince, mayHaveMissed: event === 'missed' };
      mirror.commitNews((tx) => new Intake(port, cachePort, mirror, tx, pulled).run());
      if (!this.isRestored) mirror.recorder.pruneSettled();
      this.#reportFaults(news.faults);
      onNews();
    }
    writer.writeSoon();
  }

  #followLogOut(): void {
    this.isFollowingLogOut = true;
    try {
      this.#parts.port.transact((tx) => tx.clear());
    } finally {
      this.isFollowingLogOut = false;
    }
  }

  #reportFaults(faults: ReturnType<typeof readNews>['faults']): void {
    for (const [code, { keys, cause }] of faults) {
      const [first] = keys;
      const what =
        keys.size > 1 ? `${keys.size} records, such as ${first},` : `the record ${first},`;
      this.#parts.report(`read ${what} left in place in`, cause, code);
    }
  }
}
