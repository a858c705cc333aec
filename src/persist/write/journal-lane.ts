import type { Mirror } from '../mirror';
import { Lane, type LaneParts } from './lane';
import { writeOutbox } from './write-outbox';

/** Writes the journal. Each write takes all of it. */
export class JournalLane<T extends object> extends Lane {
  readonly #mirror: Mirror<T>;
  readonly #waiters = new Set<() => void>();

  constructor(mirror: Mirror<T>, parts: LaneParts) {
    super(mirror.journal.outbox, parts);
    this.#mirror = mirror;
  }

  /** Whether the storage has been given all that is committed, though it may not have written it yet. */
  get isAllHandedOver(): boolean {
    return !this.hasUnstaged && !this.#mirror.journal.outbox.hasUnsent;
  }

  /** Resolves once the journal holds all that has been committed so far. Rejects if a write of that fails. */
  async flush(): Promise<void> {
    if (!this.hasWork) return;
    // A write under way may lack the latest commits. One that begins after it has them, and all who
    // flush meanwhile share that one.
    if (this.latestWrite) await this.whenWritesEnd();
    if (this.hasWork) await (this.latestWrite ?? this.write());
  }

  /** As `flush`, but it starts no write, and waits through any number of failures. */
  whenWritten(): Promise<void> {
    return this.hasWork ? new Promise((resolve) => this.#waiters.add(resolve)) : Promise.resolve();
  }

  protected get hasUnstaged(): boolean {
    return this.#mirror.journal.ledger.changed.size > 0;
  }

  protected async stageAndWrite(): Promise<void> {
    const { entryWriter, pruner, outbox } = this.#mirror.journal;
    const earlierWaiters = [...this.#waiters];
    entryWriter.stage();
    pruner.pruneIfGrown();
    await writeOutbox(this.#mirror, outbox);

    // If nothing has been committed since, those who came later have waited for just this write too.
    for (const resolve of this.hasWork ? earlierWaiters : this.#waiters) {
      this.#waiters.delete(resolve);
      resolve();
    }
  }
}
