import type { Backoff } from '../backoff';
import type { Mirror } from '../mirror';
import { JournalLane } from './journal-lane';
import type { Lane } from './lane';
import { RowLane } from './row-lane';

// Encoding this many rows takes long enough that the page should paint first.
const BULK = 2000;

/** Decides when each lane writes. The journal goes first, and never waits for more than one slice of rows. */
export class StorageWriter<T extends object> {
  readonly journalLane: JournalLane<T>;
  readonly #rowLane: RowLane<T>;
  readonly #lanes: readonly Lane[];
  readonly #mirror: Mirror<T>;
  #isQueued = false;
  #isBulkQueued = false;

  constructor(mirror: Mirror<T>, backoff: Backoff) {
    const parts = { backoff, failures: mirror.failures, onEnded: () => this.#writeWhatIsDue() };
    this.journalLane = new JournalLane(mirror, parts);
    this.#rowLane = new RowLane(mirror, parts);
    this.#lanes = [this.journalLane, this.#rowLane];
    this.#mirror = mirror;
  }

  /** While one write is under way, the commits that follow gather into the next. */
  writeSoon(): void {
    for (const lane of this.#lanes) lane.wake();
    if (this.#isQueued) return;
    this.#isQueued = true;
    queueMicrotask(() => {
      this.#isQueued = false;
      this.#writeWhatIsDue();
    });
  }

  /** Does not wait its turn, as the page may be closing. */
  writeNow(): void {
    for (const lane of this.#lanes) lane.writeNow();
  }

  /** Rejects if anything that has been committed so far cannot be written. */
  async flush(): Promise<void> {
    await this.journalLane.flush();
    await this.#rowLane.flush();
    for (const lane of this.#lanes) await lane.checkLastWrite();
  }

  /** Starts a last write, of everything. Resolves when nothing is under way any more. */
  close(): Promise<unknown> {
    return Promise.all(this.#lanes.map((lane) => lane.close()));
  }

  #writeWhatIsDue(): void {
    if (this.journalLane.isDue) this.journalLane.writeNow();
    if (!this.#areRowsDue()) return;
    if (this.#mirror.rows.backlog.size < BULK) this.#rowLane.writeNow();
    else this.#writeRowsInNextTask();
  }

  /**
   * Rows wait for the journal, or a page might tell of a save before its entry does, and another tab would
   * show a created row twice for a moment. A flush or a last write does not wait, but starts with the journal.
   */
  #areRowsDue(): boolean {
    return this.#rowLane.isDue && this.journalLane.isAllHandedOver && !this.journalLane.isResting;
  }

  #writeRowsInNextTask(): void {
    if (this.#isBulkQueued) return;
    this.#isBulkQueued = true;
    setTimeout(() => {
      this.#isBulkQueued = false;
      if (this.#areRowsDue()) this.#rowLane.writeNow();
    });
  }
}
