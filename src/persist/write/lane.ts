// A lane is one outbox and its writes. A change is first *staged*: it becomes a record in the outbox.
// It stays there until a write of it has succeeded, and each write takes all that is there. So no write
// depends on another, and any that begins after a commit will do for that commit.
//
// | a lane is | when                                        | it starts a write               |
// | --------- | ------------------------------------------- | ------------------------------- |
// | idle      | no write is under way                       | when the writer finds it due    |
// | writing   | one is, or more                             | only if a caller cannot wait    |
// | resting   | a write has failed, until a commit or retry | only if a caller cannot wait    |
// | closed    | its last write has been started             | never                           |
import type { Backoff } from '../backoff';
import type { Failures } from '../failures';
import type { Outbox } from '../outbox';

export interface LaneParts {
  readonly backoff: Backoff;
  readonly failures: Failures;
  /** Called when a write has ended, well or not. */
  readonly onEnded: () => void;
}

export abstract class Lane {
  readonly #outbox: Outbox;
  readonly #parts: LaneParts;
  /** Those under way, oldest first. */
  readonly #writes = new Set<Promise<void>>();
  #lastError: unknown;
  #isResting = false;
  #isOpen = true;

  constructor(outbox: Outbox, parts: LaneParts) {
    this.#outbox = outbox;
    this.#parts = parts;
  }

  /** Whether there are changes that have yet to become records. */
  protected abstract get hasUnstaged(): boolean;

  /** Must have given its batch to the storage when it returns its promise. */
  protected abstract stageAndWrite(): Promise<void>;

  /** Also counts what a write under way holds, as that may yet fail. */
  get hasWork(): boolean {
    return this.#isOpen && (this.hasUnstaged || !this.#outbox.isEmpty);
  }

  get isDue(): boolean {
    return this.hasWork && !this.#writes.size && !this.#isResting;
  }

  get isResting(): boolean {
    return this.#isResting;
  }

  wake(): void {
    this.#isResting = false;
  }

  /** Starts a write, if there is work, whatever is under way. A failure is only reported. */
  writeNow(): void {
    if (this.hasWork) this.write().catch(() => {});
  }

  /** Starts a last write. Resolves when all have ended. */
  close(): Promise<unknown> {
    this.writeNow();
    this.#isOpen = false;
    return this.whenWritesEnd();
  }

  /** Rejects if the lane is closed and has left something unwritten, which nothing will try again. */
  async checkLastWrite(): Promise<void> {
    if (this.#isOpen) return;
    await this.whenWritesEnd();
    if (!this.#outbox.isEmpty) throw this.#lastError;
  }

  protected get latestWrite(): Promise<void> | undefined {
    return [...this.#writes].at(-1);
  }

  /** For the writes that are under way now, and none that follows them. Never rejects. */
  protected whenWritesEnd(): Promise<unknown> {
    return Promise.allSettled(this.#writes);
  }

  /** Rejects with the error that it has reported. */
  protected write(): Promise<void> {
    const write = this.#writeOrRest().finally(() => {
      this.#writes.delete(write);
      this.#parts.onEnded();
    });
    this.#writes.add(write);
    return write;
  }

  async #writeOrRest(): Promise<void> {
    const { backoff, failures } = this.#parts;
    try {
      await this.stageAndWrite();
      backoff.succeeded();
    } catch (cause) {
      this.#lastError = failures.report('write to', cause);
      this.#isResting = true;
      backoff.failed();
      throw this.#lastError;
    }
  }
}
