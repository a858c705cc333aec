import type { StorePort } from '../../store/port';
import type { Backoff } from '../backoff';
import type { Mirror } from '../mirror';
import type { Pull } from '../storage';
import type { StorageWriter } from '../write/writer';
import { applyPull } from './apply-pull';

export interface ReaderParts<T extends object> {
  readonly mirror: Mirror<T>;
  readonly writer: StorageWriter<T>;
  readonly backoff: Backoff;
  /** Called after each pull that has brought news. */
  readonly onNews: () => void;
}

const EMPTY_PULL: Pull = { put: new Map(), deletes: [] };

/** Decides when to pull from the storage. Pulls run one after another, and the first is the restore. */
export class StorageReader<T extends object> {
  readonly #parts: ReaderParts<T>;
  /** While this is open, the store remembers what is newer than the stored data. */
  readonly #restoreRequest: ReturnType<StorePort<T>['beginRequest']>;
  #lastPull: Promise<void> = Promise.resolve();
  /** Whether that has yet to begin, so that it serves all who ask. */
  #isQueued = false;
  #hasFailed = false;
  #isRestored = false;
  #isOpen = true;

  constructor(parts: ReaderParts<T>) {
    this.#parts = parts;
    this.#restoreRequest = parts.mirror.port.beginRequest();
  }

  get isRestored(): boolean {
    return this.#isRestored;
  }

  /** Resolves after a pull that began later than this call. Never rejects. */
  pull(): Promise<void> {
    if (!this.#isQueued) this.#lastPull = this.#lastPull.then(() => this.#pullOrRetryLater());
    this.#isQueued = true;
    return this.#lastPull;
  }

  /** Pulls before it returns, if the storage can and the store is not in the middle of a batch. */
  pullNow(): void {
    const { port, connection, journal, failures } = this.#parts.mirror;
    const mustWait = !this.#isRestored || journal.outbox.isLoggingOut || port.isWriting();
    if (!connection.pullNow || mustWait) return;
    try {
      this.#apply(connection.pullNow());
    } catch (error) {
      failures.report('read from', error);
    }
  }

  retry(): void {
    if (this.#hasFailed) void this.pull();
  }

  /** Takes in the entries that had to wait for the reply to a save. */
  applyWaiting(): void {
    if (!this.#isOpen) return;
    try {
      this.#apply(EMPTY_PULL);
    } catch (error) {
      this.#parts.mirror.failures.report('read from', error);
    }
  }

  /** Resolves when no pull is under way any more. */
  close(): Promise<void> {
    this.#isOpen = false;
    this.#restoreRequest.end();
    return this.#lastPull;
  }

  async #pullOrRetryLater(): Promise<void> {
    const { mirror, backoff } = this.#parts;
    this.#isQueued = false;
    this.#hasFailed = false;
    try {
      await this.#pullPastLogOut();
    } catch (error) {
      this.#hasFailed = true;
      mirror.failures.report('read from', error);
      backoff.failed();
    }
    // For a storage that stays away, what the store remembers would grow without end.
    if (this.#isRestored || backoff.isAtLongest) this.#restoreRequest.end();
  }

  /** What the storage held before a log-out of this tab must not come back. */
  async #pullPastLogOut(): Promise<void> {
    const { mirror, writer } = this.#parts;
    const { connection, journal } = mirror;
    while (this.#isOpen && journal.outbox.isLoggingOut) await writer.journalLane.flush();
    if (!this.#isOpen) return;

    const logOutBefore = journal.outbox.lastLogOut;
    const pull = connection.pullNow?.() ?? (await connection.pull());
    if (this.#isOpen && journal.outbox.lastLogOut === logOutBefore) this.#apply(pull);
    // Also if a log-out has overtaken the pull, as nothing is left to restore then.
    this.#isRestored = true;
  }

  #apply(pull: Pull): void {
    const { mirror, writer, onNews } = this.#parts;
    const restore = this.#isRestored ? undefined : { beganAt: this.#restoreRequest.askedAt };
    const hasNews = applyPull(mirror, pull, restore);
    if (hasNews) onNews();
    writer.writeSoon();
  }
}
