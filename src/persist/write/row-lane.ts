import type { Mirror } from '../mirror';
import { Lane, type LaneParts } from './lane';
import { SliceSize } from './slice-size';
import { writeOutbox } from './write-outbox';

/** Writes the pages and the lists. Each write takes one slice. */
export class RowLane<T extends object> extends Lane {
  readonly #mirror: Mirror<T>;
  readonly #sliceSize = new SliceSize();

  constructor(mirror: Mirror<T>, parts: LaneParts) {
    super(mirror.rows.outbox, parts);
    this.#mirror = mirror;
  }

  /** Writes slices up to one that leaves no backlog. Rejects if one of them fails. */
  async flush(): Promise<void> {
    let isLastSlice = false;
    while (!isLastSlice) {
      while (this.latestWrite) await this.whenWritesEnd();
      if (!this.hasWork) return;
      const write = this.write();
      isLastSlice = this.#mirror.rows.backlog.size === 0;
      await write;
    }
  }

  /** The last write takes all the slices. */
  override close(): Promise<unknown> {
    while (this.hasUnstaged) this.#stageSlice();
    return super.close();
  }

  protected get hasUnstaged(): boolean {
    const { rows, lists } = this.#mirror;
    return rows.backlog.size > 0 || !!lists?.listWriter.hasWork;
  }

  protected async stageAndWrite(): Promise<void> {
    const { backlog, pageWriter, outbox } = this.#mirror.rows;
    this.#stageSlice();
    const startedAt = Date.now();
    try {
      await writeOutbox(this.#mirror, outbox);
    } catch (error) {
      pageWriter.takeBackUnwritten();
      throw error;
    }
    if (backlog.size) this.#sliceSize.noteWritten(Date.now() - startedAt);
    else this.#sliceSize.reset();
  }

  #stageSlice(): void {
    const { backlog, pageWriter } = this.#mirror.rows;
    const listWriter = this.#mirror.lists?.listWriter;
    backlog.markNeeded(listWriter?.rowsThatMayLackPages() ?? []);
    pageWriter.stage(this.#sliceSize.begin());
    // A list is written after its rows, so that none claims to be fresh without them.
    if (!backlog.size) listWriter?.stage();
  }
}
