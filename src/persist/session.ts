import type { Commit } from '../store/port';
import { Clock } from '../time/clock';
import { Backoff } from './backoff';
import type { Context } from './context';
import { Failures } from './failures';
import { KeyMaker } from './keys';
import { createMirror, markAllChanged, type Mirror } from './mirror';
import { StorageReader } from './read/reader';
import { createTurns, saveParticipant } from './turns/participant';
import { inTime, type Turns } from './turns/turns';
import type { PersistStorage, SharedQueries } from './storage';
import { listenToTab } from './tab-events';
import { cacheObserver, storeObserver } from './write/observer';
import { StorageWriter } from './write/writer';

export interface SessionParts<T extends object> extends Pick<
  Context<T>,
  'port' | 'cachePort' | 'scope' | 'codec'
> {
  readonly storage: PersistStorage;
}

/** Joins one store, and its cache, to one storage. */
export class Session<T extends object> {
  readonly failures: Failures;
  readonly ready: Promise<void>;

  readonly #clock = new Clock();
  readonly #backoff = new Backoff(this.#clock, () => this.#retry());
  readonly #mirror: Mirror<T>;
  readonly #writer: StorageWriter<T>;
  readonly #reader: StorageReader<T>;
  readonly #turns: Turns;
  readonly #shared: SharedQueries<T> | undefined;
  readonly #stops: (() => void)[];
  /** What saves and queries wait for: until the stored data is in, or has been waited for long enough. */
  #restoring: Promise<unknown> | undefined;
  #isReady = false;
  #isOpen = true;

  constructor({ port, cachePort, scope, codec, storage }: SessionParts<T>) {
    const failures = new Failures(storage.name);
    const connection = storage.connect({
      changed: () => void this.#reader.pull(),
      failed: (error) => failures.report('reach', error),
    });
    const keyMaker = new KeyMaker();
    const mirror = createMirror({ port, cachePort, scope, codec, connection, keyMaker, failures });
    const [clock, backoff] = [this.#clock, this.#backoff];
    const writer = new StorageWriter(mirror, backoff);
    const reader = new StorageReader({ mirror, writer, backoff, onNews: () => this.#onNews() });

    this.failures = failures;
    this.#mirror = mirror;
    this.#writer = writer;
    this.#reader = reader;
    this.#turns = createTurns({ port, mirror, reader, journalLane: writer.journalLane, clock });
    this.#shared = shareQueries(mirror);

    this.ready = this.#restore();
    this.#restoring = inTime(clock, this.ready).then(() => {
      this.#restoring = undefined;
    });
    this.#stops = [...this.#joinStore(), ...this.#joinCache(), this.#joinTab()];
    markAllChanged(mirror);
    writer.writeSoon();
  }

  async flush(): Promise<void> {
    const { connection, journal, rows } = this.#mirror;
    await this.ready;
    await this.#writer.flush();
    if (connection.sharing) {
      // Only a pull can tell that the storage has been emptied behind our back, and all is to write again.
      await this.#reader.pull();
      await this.#writer.flush();
    }
    await this.#shared?.flush();

    const [errorOfRow] = rows.backlog.unencodable.values();
    const encodingError = journal.entryWriter.encodingError ?? errorOfRow;
    if (encodingError) throw encodingError;
  }

  close(): void {
    if (!this.#isOpen) return;
    this.#isOpen = false;
    const underWay = [this.#writer.close(), this.#reader.close()];
    if (this.#shared) underWay.push(this.#shared.close());
    void Promise.allSettled(underWay).then(() => {
      this.#turns.close();
      this.#mirror.connection.close();
    });
    this.#backoff.stop();
    for (const stop of this.#stops) stop();
    this.failures.stream.complete();
  }

  async #restore(): Promise<void> {
    await this.#reader.pull();
    this.#isReady = true;
    if (!this.#isOpen) return;
    const firstLook = this.#turns.watchOthers({ isRestore: true });
    if (firstLook) await inTime(this.#clock, firstLook);
  }

  /** Each of the three returns the ways to stop. */
  #joinStore(): (() => void)[] {
    const mirror = this.#mirror;
    const { port } = mirror;
    return [
      port.observe(storeObserver(mirror)),
      port.observe({ committed: (commit) => this.#onCommit(commit) }),
      port.joinSaves(saveParticipant(mirror, this.#turns, () => this.#restoring)),
      port.notifier.onEnd(() => this.close()),
    ];
  }

  #joinCache(): (() => void)[] {
    const { cachePort } = this.#mirror;
    if (!cachePort) return [];
    const hook = this.#shared ?? {
      ...cacheObserver(this.#mirror, cachePort, () => this.#writer.writeSoon()),
      restore: () => this.#restoring,
    };
    return [cachePort.addStorage(hook)];
  }

  #joinTab(): () => void {
    return listenToTab({
      mayClose: () => this.#writer.writeNow(),
      // Another tab may have closed between a write and telling of it.
      shown: () => {
        if (this.#mirror.connection.isLive) void this.#reader.pull();
      },
    });
  }

  #onCommit(commit: Commit<T>): void {
    if (commit.isCleared) this.#shared?.cleared();
    this.#shared?.committed(commit);
    this.#writer.writeSoon();
    // Afterwards, as an observer must not write.
    if (this.#mirror.journal.inbox.hasReplyCome) queueMicrotask(() => this.#reader.applyWaiting());
  }

  /** The news may tell of saves that other tabs have begun. `#restore` takes the first look at those. */
  #onNews(): void {
    if (this.#isReady) void this.#turns.watchOthers({ isRestore: false });
  }

  #retry(): void {
    this.#reader.retry();
    this.#writer.writeSoon();
  }
}

function shareQueries<T extends object>(mirror: Mirror<T>): SharedQueries<T> | undefined {
  const { connection, cachePort, scope, codec, failures } = mirror;
  const report = (action: string, error: unknown): unknown => failures.report(action, error);
  return cachePort && connection.shareQueries?.({ cachePort, scope, codec, report });
}
