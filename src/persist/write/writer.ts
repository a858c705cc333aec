import type { Backoff } from '../backoff';
import type { Mirror } from '../mirror';
import { JournalLane } from './journal-lane';
import type { Lane } from './lane';
import { RowLane } from './row-lane';

// Encoding this many rows takes long enough that the page should paint first.
const BULK = 2000;

/** Decides when each lane writes. The journal goes first, and never waits for more than one slice of rows. */
export class StorageWriter<T extends object> {
  readonly journal: JournalLane<T>;
  readonly #rows: RowLane<T>;
  readonly #lanes: readonly Lane[];
  readonly #mirror: Mirror<T>;
  #isQueued = false;
  #isBulkQueued = false;

  constructor(mirror: Mirror<T>, backoff: Backoff) {
    const parts = { backoff, failures: mirror.failures, onEnded: () => this.#writeWhatIsDue() };
    this.journal = new JournalLane(mirror, parts);
    this.#rows = new RowLane(mirror, parts);
    this.#lanes = [this.journal, this.#rows];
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
    await this.journal.flush();
    await this.#rows.flush();
    for (const lane of this.#lanes) await lane.checkLastWrite();
  }

  /** Starts a last write, of everything. Resolves when nothing is under way any more. */
  close(): Promise<unknown> {
    return Promise.all(this.#lanes.map((lane) => lane.close()));
  }

  #writeWhatIsDue(): void {
    if (this.journal.isDue) this.journal.writeNow();
    if (!this.#areRowsDue()) return;
    if (this.#mirror.backlog.size < BULK) this.#rows.writeNow();
    else this.#writeRowsInNextTask();
  }

  /** Rows wait for the journal, or a page might tell of a save before its entry does. */
  #areRowsDue(): boolean {
    return this.#rows.isDue && this.journal.isAllHandedOver && !this.journal.isResting;
  }

  #writeRowsInNextTask(): void {
    if (this.#isBulkQueued) return;
    this.#isBulkQueued = true;
    setTimeout(() => {
      this.#isBulkQueued = false;
      if (this.#areRowsDue()) this.#rows.writeNow();
    });
  }
}
