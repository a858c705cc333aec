// The journal and the rows have a lane each. When something is due, a lane does this:
//
// | lane    | starts a write                                                                  |
// | ------- | ------------------------------------------------------------------------------- |
// | idle    | the journal at once, and the rows once all of the journal is on its way         |
// | writing | when this one ends, with all that has gathered. Or at once, if the tab may close |
// | resting | at the next commit or retry, as its last write failed                           |
//
// A change is first _unstaged_, then in an outbox and _unsent_, and then _unconfirmed_ until its write
// has succeeded. Each write holds all that is unconfirmed, so that none depends on another.
import type { Backoff } from './backoff';
import type { Mirror } from './mirror';
import type { Outbox } from './outbox';
import type { Batch, Connection } from './storage';

// Encoding this many rows takes long enough that the page should paint first.
const BULK = 2000;

/** One outbox, and the writes of it that are under way. These never reject. */
interface Lane {
  readonly outbox: Outbox;
  readonly writes: Set<Promise<void>>;
  /** After a failure, until the next commit or retry. */
  isResting: boolean;
  /** That of the last failure. */
  error?: unknown;
}

export interface WriterParts<T extends object> {
  readonly connection: Connection;
  readonly mirror: Mirror<T>;
  readonly backoff: Backoff;
  /** Returns the error that it has reported. */
  readonly report: (action: string, cause: unknown) => unknown;
}

/** Decides when to write. The journal goes first, and never waits for more than one slice of rows. */
export class StorageWriter<T extends object> {
  /** From a log-out until the storage has been emptied. */
  isClearing = false;
  clearCount = 0;

  readonly #parts: WriterParts<T>;
  readonly #journal: Lane;
  readonly #rows: Lane;
  #waitingForJournal: (() => void)[] = [];
  #isQueued = false;
  #isBulkQueued = false;
  #isOpen = true;

  constructor(parts: WriterParts<T>) {
    this.#parts = parts;
    this.#journal = { outbox: parts.mirror.journalOutbox, writes: new Set(), isResting: false };
    this.#rows = { outbox: parts.mirror.rowOutbox, writes: new Set(), isResting: false };
  }

  /** Has the next write empty the storage. */
  clear(): void {
    this.isClearing = true;
    this.clearCount++;
  }

  /** While one write is under way, the commits that follow gather into the next. */
  writeSoon(): void {
    this.#journal.isResting = false;
    this.#rows.isResting = false;
    if (this.#isQueued) return;
    this.#isQueued = true;
    queueMicrotask(() => {
      this.#isQueued = false;
      this.#writeWhatIsDue();
    });
  }

  /** Does not wait its turn, as the page may be closing. */
  writeNow(): void {
    if (!this.#isOpen) return;
    if (this.#hasUnconfirmedJournal()) this.#writeJournal().catch(() => {});
    if (this.#parts.mirror.hasRowWork) this.#writeRows().catch(() => {});
  }

  /**
   * Rejects if some of the journal is still unwritten. A storage that writes at once has done so when
   * this returns its promise. Without locks, that is what stores an attempt before it is sent.
   */
  async flushJournal(): Promise<void> {
    const writesAtOnce = this.#parts.connection.writeNow !== undefined;
    while (!writesAtOnce && this.#journal.writes.size && this.#hasUnconfirmedJournal()) {
      const outcome = await this.#waitForJournalWrites();
      if (outcome === 'all-written') return;
      // A write has failed. One more try gives the caller its error.
      if (this.#journal.isResting) break;
    }
    if (this.#hasUnconfirmedJournal()) await this.#writeJournal();
  }

  /** Rejects if anything is still unwritten. */
  async flush(): Promise<void> {
    await Promise.all(this.#journal.writes);
    await this.flushJournal();
    if (!this.#isOpen) await this.#expectLastWrite();
    let isDone = false;
    while (!isDone) {
      while (this.#rows.writes.size) await Promise.all(this.#rows.writes);
      isDone = !this.#parts.mirror.hasRowWork || (await this.#writeRows());
    }
  }

  /** Resolves once the journal holds all that has been committed so far, however long that takes. */
  whenJournalWritten(): Promise<void> {
    if (!this.#hasUnconfirmedJournal()) return Promise.resolve();
    return new Promise((resolve) => this.#waitingForJournal.push(resolve));
  }

  /** Starts a last write, of everything. Resolves when nothing is under way any more. */
  close(): Promise<unknown> {
    const { mirror } = this.#parts;
    let isStaged = false;
    while (!isStaged) isStaged = mirror.stageRows();
    this.writeNow();
    this.#isOpen = false;
    return Promise.all([...this.#journal.writes, ...this.#rows.writes]);
  }

  /** Once closed, nothing is tried again, and the stream of errors has ended. */
  async #expectLastWrite(): Promise<void> {
    await Promise.all(this.#journal.writes);
    if (!this.#journal.outbox.isEmpty) throw this.#journal.error;
  }

  /** Also counts what a write under way holds, as that may yet fail. */
  #hasUnconfirmedJournal(): boolean {
    return this.isClearing || (this.#isOpen && this.#parts.mirror.hasJournalWork);
  }

  /** Until the storage has been given all of the journal, a page might tell of a save before it does. */
  #hasUnsentJournal(): boolean {
    const { recorder, journalOutbox } = this.#parts.mirror;
    return this.isClearing || recorder.changed.size > 0 || journalOutbox.hasUnsent;
  }

  /** The writes under way, and those that follow them, may or may not take all that is committed. */
  #waitForJournalWrites(): Promise<'all-written' | 'ended'> {
    return Promise.race([
      this.whenJournalWritten().then(() => 'all-written' as const),
      Promise.all(this.#journal.writes).then(() => 'ended' as const),
    ]);
  }

  #writeWhatIsDue(mayBulk = false): void {
    const { mirror } = this.#parts;
    const [journal, rows] = [this.#journal, this.#rows];
    if (!this.#isOpen || journal.isResting) return;
    if (!journal.writes.size && this.#hasUnconfirmedJournal()) this.#writeJournal().catch(() => {});
    if (this.#hasUnsentJournal() || rows.isResting || rows.writes.size || !mirror.hasRowWork) {
      return;
    }

    if (mayBulk || mirror.pageWriter.backlog < BULK) this.#writeRows().catch(() => {});
    else if (!this.#isBulkQueued) {
      this.#isBulkQueued = true;
      setTimeout(() => {
        this.#isBulkQueued = false;
        this.#writeWhatIsDue(true);
      });
    }
  }

  async #writeJournal(): Promise<void> {
    const { clearCount } = this;
    const waiting = this.#waitingForJournal.splice(0);
    this.#parts.mirror.recorder.stage();
    const batch = this.#journal.outbox.handOver(this.isClearing);

    const onWritten = (): void => {
      const isLatestLogOut = batch.clears && clearCount === this.clearCount;
      if (isLatestLogOut) this.isClearing = false;
      // Those who have begun to wait since may have waited for nothing more than this batch.
      if (!this.#hasUnconfirmedJournal()) waiting.push(...this.#waitingForJournal.splice(0));
      for (const resolve of waiting) resolve();
    };
    try {
      await this.#write(this.#journal, batch, onWritten);
    } catch (error) {
      this.#waitingForJournal.push(...waiting);
      throw error;
    }
  }

  /** Resolves to whether that was the last slice. */
  async #writeRows(): Promise<boolean> {
    const { mirror } = this.#parts;
    const isLast = mirror.stageRows();
    const startedAt = Date.now();
    const onWritten = (): void => mirror.pageWriter.noteWritten(Date.now() - startedAt);
    try {
      await this.#write(this.#rows, this.#rows.outbox.handOver(false), onWritten);
    } catch (error) {
      mirror.pageWriter.takeBackUnwritten();
      throw error;
    }
    return isLast;
  }

  /** Starts the write before it returns. */
  #write(lane: Lane, batch: Batch, onWritten: () => void): Promise<void> {
    const { backoff, report } = this.#parts;
    const attempt = async (): Promise<void> => {
      try {
        await this.#send(lane.outbox, batch, onWritten);
        backoff.succeeded();
      } catch (cause) {
        const error = report('write to', cause);
        const isMended = await this.#makeRoomAndRepeat(lane, batch, onWritten);
        if (isMended) return;
        lane.isResting = true;
        lane.error = error;
        backoff.failed();
        throw error;
      }
    };
    const done = attempt();
    const watched: Promise<void> = done
      .catch(() => {})
      .then(() => {
        lane.writes.delete(watched);
        this.#writeWhatIsDue();
      });
    lane.writes.add(watched);
    return done;
  }

  async #send(outbox: Outbox, batch: Batch, onWritten: () => void): Promise<void> {
    const { connection } = this.#parts;
    const isEmpty = !batch.clears && !batch.put.size && !batch.deletes.length;
    if (!isEmpty && connection.writeNow) connection.writeNow(batch);
    else if (!isEmpty) await connection.write(batch);
    outbox.confirm(batch);
    onWritten();
  }

  /** A storage that is full may still delete. Resolves to whether the batch then went through. */
  async #makeRoomAndRepeat(lane: Lane, batch: Batch, onWritten: () => void): Promise<boolean> {
    if (this.#isOpen) this.#parts.mirror.pageWriter.dropEmptyPages();
    try {
      const outboxes = [this.#journal.outbox, this.#rows.outbox];
      const deletions = outboxes.map((outbox) => outbox.expendableBatch());
      if (deletions.every(({ deletes }) => !deletes.length)) return false;
      await Promise.all(outboxes.map((outbox, i) => this.#send(outbox, deletions[i], () => {})));
      if (batch.clears) return false;
      await this.#send(lane.outbox, lane.outbox.handOver(false), onWritten);
      return true;
    } catch {
      return false;
    }
  }
}
