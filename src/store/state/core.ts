import type { ChangeSet } from '../../collections/change-set';
import { fail, type SamekeyError } from '../../errors';
import type { Commit, ShownState, State } from './commit';
import type { Version } from './handle-map';
import { Notifier } from './notifier';
import type { StoreOptions } from './options';
import { createStoreData, Reader } from './reader';
import { Transaction } from './transaction';

/** The state of one store, and the commit path that every write to it takes. */
export class Core<T extends object> extends Reader<T> {
  readonly notifier = new Notifier();
  /** What the server rendered, if the store was hydrated. */
  rendered: ShownState<T> | undefined;
  isDisposed = false;

  readonly #tx: Transaction<T>;
  #depth = 0;
  #pinned: ShownState<T> | undefined;

  constructor(options: StoreOptions<T>) {
    const data = createStoreData(options);
    super(data);
    this.#tx = new Transaction(data);
    this.observers.add({
      cleared: () => {
        this.rendered = undefined;
      },
    });
  }

  get isWriting(): boolean {
    return this.#depth > 0;
  }

  /** Whether reads are inside `asRendered`, and so show what the server rendered. */
  get isPinned(): boolean {
    return this.#pinned !== undefined;
  }

  /** What reads show: the live maps, or what the server rendered. */
  get shown(): ShownState<T> {
    return this.#pinned ?? this;
  }

  override state(): State<T> {
    return this.#pinned ? { ...super.state(), ...this.#pinned } : super.state();
  }

  /** Reads as of what the server rendered, whatever a storage or a request has brought since. */
  asRendered<V>(read: () => V): V {
    const outer = this.#pinned;
    this.#pinned = this.rendered;
    try {
      return read();
    } finally {
      this.#pinned = outer;
    }
  }

  checkOpen(): void {
    if (this.isDisposed) fail('DISPOSED', 'The store is disposed. Create a new one.');
  }

  /**
   * Runs `writes`, which are taken back if it throws. The outermost call then commits: it tells the
   * observers, and after them the subscribers. Returns the way to read the visible changes.
   */
  transact(writes?: (tx: Transaction<T>) => void, author?: object): () => ChangeSet<T> {
    this.checkOpen();
    const tx = this.#tx;
    const before = tx.state();
    const isOutermost = this.#depth === 0;
    let changes: () => ChangeSet<T>;
    this.#depth++;
    try {
      tx.savepoint(() => {
        if (!isOutermost || this.notifier.admitsCommit()) writes?.(tx);
        if (isOutermost) tx.review(before);
      });
    } finally {
      this.#depth--;
      changes = this.#changesSince(before.values);
      // Also after a rollback, for those who subscribed while it was under way.
      if (isOutermost) this.#commit({ before, changes, author });
    }
    return changes;
  }

  /** For the bookkeeping of saves, which must go on whatever becomes of the store or its subscribers. */
  transactQuietly(writes: (tx: Transaction<T>) => void): void {
    try {
      if (!this.isDisposed) this.transact(writes);
    } catch (error) {
      if ((error as Partial<SamekeyError>).code !== 'ENDLESS_LOOP') throw error;
    }
  }

  dispose(): void {
    this.isDisposed = true;
    this.notifier.end();
  }

  /** They are listed only if somebody asks, and then once. */
  #changesSince(from: Version<T>): () => ChangeSet<T> {
    const to = this.#tx.state().values;
    let changes: ChangeSet<T> | undefined;
    return () => {
      changes ??= this.changesBetween(from, to);
      return changes;
    };
  }

  #commit(start: Pick<Commit<T>, 'before' | 'changes' | 'author'>): void {
    this.#tx.finish(start);
    this.notifier.announce();
    this.notifier.deliver();
  }
}
