import type { CachePort } from '../cache/port';
import { show } from '../errors';
import type { Handle, Observer, PortTransaction, StorePort } from '../store/port';
import type { Codec } from './codec';
import { Expiries } from './expiries';
import { Filer } from './journal/filer';
import { Follower } from './journal/follower';
import { Ledger } from './journal/ledger';
import { Recorder } from './journal/recorder';
import { KeyMaker } from './keys';
import type { LogOut } from './log-out';
import { Outbox } from './outbox';
import { PageWriter } from './rows/page-writer';
import { Shelf } from './rows/shelf';
import type { Scope } from './scope';
import type { Connection } from './storage';
import { StoredQueries } from './stored-queries';

/** Longer than a tab is likely to sleep and then write what it did before. */
const A_DAY = 86_400_000;

export interface MirrorParts<T extends object> {
  readonly port: StorePort<T>;
  readonly cachePort: CachePort<T> | undefined;
  readonly scope: Scope<T>;
  readonly codec: Codec<T>;
  readonly connection: Connection;
  /** Reports what cannot be encoded, and returns the error. */
  readonly refuse: (what: string, cause: unknown) => unknown;
}

/**
 * This tab's picture of the storage, and what it has yet to write. The user's acts go to the journal,
 * and all that can be fetched again to pages and lists. Each has its own outbox, so that an edit
 * waits for at most one slice of a bulk write.
 */
export class Mirror<T extends object> {
  readonly keys = new KeyMaker();
  readonly journalOutbox = new Outbox();
  readonly rowOutbox = new Outbox();
  readonly expiries = new Expiries(this.keys, this.journalOutbox);
  readonly ledger: Ledger<T>;
  readonly recorder: Recorder<T>;
  readonly filer: Filer<T>;
  readonly follower: Follower<T>;
  readonly shelf: Shelf;
  readonly pageWriter: PageWriter<T>;
  /** Undefined without a cache, and where queries are shared and read on demand. */
  readonly queries: StoredQueries<T> | undefined;
  /** Entities that must not be created from here, each with the reason. */
  readonly withheld = new Map<Handle, unknown>();

  readonly #parts: MirrorParts<T>;
  #isCommittingNews = false;

  constructor(parts: MirrorParts<T>) {
    const { port, cachePort, scope, codec, connection } = parts;
    const { keys } = this;
    const refuse = (entity: T, cause: unknown): unknown =>
      parts.refuse(port.keying.describe(entity), cause);
    const sharesQueries = cachePort !== undefined && connection.shareQueries !== undefined;
    this.#parts = parts;

    this.shelf = new Shelf(port.keying.strategy);
    this.pageWriter = new PageWriter({
      port,
      codec,
      keys,
      refuse,
      shelf: this.shelf,
      outbox: this.rowOutbox,
      removalLifetime: connection.isLive ? A_DAY : 0,
      // A shared query holds its own rows.
      skippedRows: () =>
        sharesQueries ? (handle) => !port.facts(handle).isDirect : scope.skippedRows(),
    });
    this.ledger = new Ledger(port);
    this.recorder = new Recorder({
      port,
      codec,
      keys,
      refuse,
      ledger: this.ledger,
      outbox: this.journalOutbox,
      settledLifetime: connection.shareQueries ? 0 : A_DAY,
      // The tab that wrote the settled entry may have closed before it wrote the page.
      onPruned: (handle) => this.pageWriter.markChanged(handle),
    });
    this.filer = new Filer(port, this.ledger, this.recorder);
    this.follower = new Follower(port, this.ledger, this.recorder);
    this.queries =
      cachePort && !sharesQueries
        ? new StoredQueries({
            cachePort,
            scope,
            codec,
            keys,
            outbox: this.rowOutbox,
            refuse: ({ key }, cause) => parts.refuse(`Query ${show(key)}`, cause),
          })
        : undefined;
  }

  get hasJournalWork(): boolean {
    return this.recorder.changed.size > 0 || !this.journalOutbox.isEmpty;
  }

  get hasRowWork(): boolean {
    return this.pageWriter.backlog > 0 || !!this.queries?.hasChanges || !this.rowOutbox.isEmpty;
  }

  /** Why some entity's latest state is not stored, if that is so. */
  get refusal(): unknown {
    const [error] = [...this.recorder.unwritable.values(), ...this.pageWriter.unwritable.values()];
    return error;
  }

  /** Notes what each commit leaves to be written. */
  observer(): Observer<T> {
    const { recorder, pageWriter } = this;
    return {
      committed: (commit) => {
        const isOwn = !this.#isCommittingNews;
        // Only for this commit: what subscribers write in answer to it is their own.
        this.#isCommittingNews = false;
        if (isOwn) recorder.committed(commit);
        for (const handle of pageWriter.committed(commit, isOwn)) this.queries?.rowRemoved(handle);
      },
      taken: (handle, attempt, saved) => recorder.taken(handle, attempt, saved),
      madeDirect: (handle) => pageWriter.markChanged(handle),
      evicted: (handle) => {
        pageWriter.leaves(handle);
        if (!this.#isCommittingNews) recorder.evicted(handle);
      },
      absorbed: (duplicate, into) => {
        recorder.absorbed(duplicate, into);
        pageWriter.leaves(duplicate);
        for (const handle of [duplicate, into]) pageWriter.markChanged(handle);
      },
    };
  }

  /** Puts a slice of rows into the outbox and, if that is the last, the lists. Returns whether it was. */
  stageRows(): boolean {
    const { pageWriter, queries } = this;
    // A stored query may have come to list rows that were skipped until now.
    if (queries?.changed.size && this.#parts.scope.isPartial) {
      pageWriter.markMissing(queries.rowsToStore());
    }
    pageWriter.stage();
    if (pageWriter.backlog) return false;
    // A list is written after its rows, so that none claims to be fresh without them.
    queries?.stage();
    return true;
  }

  /** Makes a commit of the storage's news, which is nothing to write back. */
  commitNews(writes: (tx: PortTransaction<T>) => void): void {
    this.ledger.forCommit(() => {
      this.#parts.port.transact((tx) => {
        this.#isCommittingNews = true;
        writes(tx);
      });
    });
  }

  /** The storage has been emptied behind our back. */
  markAllChanged(): void {
    this.recorder.markAllChanged();
    this.pageWriter.markAllChanged();
    this.queries?.markAllChanged();
  }

  reset(logOut: LogOut): void {
    if (logOut === 'own') for (const outbox of [this.journalOutbox, this.rowOutbox]) outbox.clear();
    for (const part of [this.recorder, this.pageWriter, this.queries]) part?.reset(logOut);
    this.filer.reset();
    this.withheld.clear();
    this.expiries.reset();
  }
}
