import { Alarm } from '../time/alarm';
import type { Clock } from '../time/clock';
import type { StorePort } from '../store/port';
import type { Session } from './session';

const FIRST_RETRY = 1000;
const LONGEST_RETRY = 30_000;
// Encoding this many entities takes long enough that the page should paint first.
const BULK = 1000;

/** Decides when a session writes and reads, and tries again after a failure. */
export class Pacer<T extends object> {
  isOpen = true;

  readonly #session: Session<T>;
  readonly #clock: Clock;
  readonly #retry: Alarm;
  /** While this is open, the store remembers what is newer than the stored data. */
  /** Open while restoring, so that the store remembers what is newer than the storage. */
  readonly #restoring: ReturnType<StorePort<T>['beginRequest']>;
  /** These never reject. */
  readonly #writes = new Set<Promise<void>>();
  #pulls: Promise<void> = Promise.resolve();
  #retryDelay = FIRST_RETRY;
  #isWriteQueued = false;
  #isPullQueued = false;
  #isPullOwed = false;

  constructor(session: Session<T>, port: StorePort<T>, clock: Clock) {
    this.#session = session;
    this.#clock = clock;
    this.#restoring = port.beginRequest();
    this.#retry = new Alarm(clock, () => {
      this.#retryDelay = Math.min(this.#retryDelay * 2, LONGEST_RETRY);
      if (this.#isPullOwed) void this.pull();
      this.writeSoon();
    });
  }

  /** While one write is under way, the commits that follow gather into the next. */
  writeSoon(): void {
    if (this.#isWriteQueued || this.#writes.size || !this.isOpen) return;
    this.#isWriteQueued = true;
    const start = (): void => {
      this.#isWriteQueued = false;
      if (!this.#writes.size) this.writeNow();
    };
    queueMicrotask(() =>
      this.#session.entities.changed.size < BULK ? start() : void setTimeout(start),
    );
  }

  /** Does not wait its turn, as the page may be closing. */
  writeNow(): void {
    if (this.isOpen && this.#session.hasUnwritten) this.#write().catch(() => {});
  }

  /** Rejects if something is still unwritten. */
  async writeAll(): Promise<void> {
    while (this.#writes.size) await Promise.all(this.#writes);
    if (this.#session.hasUnwritten) await this.#write();
  }

  /** Never rejects. */
  pull(): Promise<void> {
    if (!this.#isPullQueued) this.#pulls = this.#pulls.then(() => this.#pull());
    this.#isPullQueued = true;
    return this.#pulls;
  }

  /** Starts a last write. Resolves when nothing is under way any more. */
  close(): Promise<unknown> {
    this.writeNow();
    this.isOpen = false;
    this.#retry.stop();
    this.#restoring.end();
    return Promise.all([...this.#writes, this.#pulls]);
  }

  #write(): Promise<void> {
    const done = this.#session.write();
    const watched: Promise<void> = done.then(
      () => {
        this.#writes.delete(watched);
        if (!this.#isPullOwed) this.#retryDelay = FIRST_RETRY;
        this.writeSoon();
      },
      () => {
        this.#writes.delete(watched);
        this.#retryLater();
      },
    );
    this.#writes.add(watched);
    return done;
  }

  async #pull(): Promise<void> {
    const session = this.#session;
    this.#isPullQueued = this.#isPullOwed = false;
    try {
      while (this.isOpen && session.isClearing) await this.writeAll();
      if (this.isOpen) await session.pull(this.#restoring.askedAt, () => this.isOpen);
    } catch (error) {
      this.#isPullOwed = true;
      session.report('read from', error);
      this.#retryLater();
    }
    // For a storage that stays away, what the store remembers would grow without end.
    if (session.isRestored || this.#retryDelay === LONGEST_RETRY) this.#restoring.end();
    this.writeSoon();
  }

  #retryLater(): void {
    if (this.isOpen) this.#retry.set(this.#clock.now() + this.#retryDelay);
  }
}
