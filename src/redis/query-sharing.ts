import type { CachedQuery, KeyFilter } from '../cache/port';
import { SamekeyError } from '../errors';
import { Backoff } from '../persist/backoff';
import { randomId, type SharedQueries, type SharingParts } from '../persist/storage';
import type { Commit } from '../store/port';
import { Clock } from '../time/clock';
import { Announcer } from './announcer';
import type { Redis } from './client';
import { Follower } from './follower';
import { EVERYTHING, type Notice, readNotice, unloggedInvalidationOf } from './notice';
import { NoticeLog } from './notice-log';
import { QueryTexts } from './query-texts';
import { SharedResults } from './shared-results';
import { Subscriber } from './subscriber';

/** Shares one cache's results with other processes. Any failure leaves a query to the network. */
export class QuerySharing<T extends object> implements SharedQueries<T> {
  readonly #parts: SharingParts<T>;
  readonly #sender = randomId();
  readonly #follower: Follower<T>;
  readonly #log: NoticeLog;
  readonly #results: SharedResults<T>;
  readonly #announcer: Announcer<T>;
  readonly #subscriber: Subscriber;
  readonly #backoff = new Backoff(new Clock(), () => this.#sync());
  readonly #changed = new Set<CachedQuery<T>>();
  #work: Promise<unknown> = Promise.resolve();
  #nextFlush: Promise<void> | undefined;
  /** Whether the cache may hold answers from before the first read of the log. */
  #hasEarlyAnswers: boolean;

  constructor(redis: Redis, prefix: string, parts: SharingParts<T>) {
    const { cachePort, codec, report } = parts;
    const [logKey, channel] = [`${prefix}log`, `${prefix}invalidations`];
    const texts = new QueryTexts(redis, prefix);
    const follower = new Follower(cachePort);
    const log = new NoticeLog({
      redis,
      key: logKey,
      sender: this.#sender,
      read: (text) => this.#readNotice(text),
      apply: (notices, isFirstRead) => {
        if (!isFirstRead || this.#hasEarlyAnswers) notices.forEach((each) => follower.apply(each));
      },
      missed: () => follower.apply(EVERYTHING),
    });
    // Through the log's node, which has just answered.
    const publish = (message: string): Promise<unknown> =>
      redis.send(logKey, ['PUBLISH', channel, `${this.#sender} ${message}`]);

    this.#parts = parts;
    this.#follower = follower;
    this.#log = log;
    this.#results = new SharedResults({ cachePort, codec, texts, log, follower });
    this.#announcer = new Announcer({ cachePort, codec, texts, log, publish, report });
    this.#subscriber = new Subscriber(redis, channel, {
      message: (text) => this.#hear(text),
      listening: (wasAway) => {
        // An invalidation by the first release is on the channel alone.
        if (wasAway) follower.apply(EVERYTHING);
        this.#sync();
      },
      failed: (error) => report('reach', error),
    });

    const queries = [...cachePort.queries()];
    this.#hasEarlyAnswers = queries.some((query) => query.result ?? query.isFetching);
    for (const query of queries) this.changed(query);
    this.#sync();
  }

  /** Resolves once this process listens to the others, or has tried to. */
  get started(): Promise<void> {
    return this.#subscriber.started;
  }

  restore(query?: CachedQuery<T>, isWanted = () => true): Promise<unknown> | undefined {
    if (!query || this.#parts.scope.skips(query)) return undefined;
    if (this.#announcer.isBehind) return void this.flush();
    return this.#results
      .read(query, () => isWanted() && !this.#announcer.isBehind)
      .catch((error: unknown) => this.#parts.report('read a query from', error));
  }

  changed(query: CachedQuery<T>): void {
    // After the commit, when the list is complete.
    queueMicrotask(() => this.#follower.checkAnswer(query));
    if (this.#parts.scope.skips(query)) return;
    this.#changed.add(query);
    void this.flush();
  }

  invalidated(filter: KeyFilter): Promise<unknown> | undefined {
    if (this.#follower.hasApplied(filter)) return undefined;
    this.#announcer.invalidated(filter);
    return this.flush();
  }

  /** A save outdates every stored result that lists the row. Those held here are written again. */
  committed({ steps, before }: Commit<T>): void {
    const saves = steps.filter(({ by }) => by === 'save');
    if (!saves.length) return;
    // The step of a removal has no row on either side.
    const rows = saves.flatMap(
      ({ handle, after }) => after ?? before.edits.get(handle)?.original ?? [],
    );
    this.#announcer.saved(rows);
    for (const query of this.#parts.cachePort.queries()) {
      if (!saves.some(({ handle }) => query.lists(handle))) continue;
      this.#results.rowChanged(query);
      this.changed(query);
    }
    void this.flush();
  }

  cleared(): void {
    this.#announcer.loggedOut();
    void this.flush();
  }

  /** Calls that wait share one flush, so none pile up while Redis is away. Never rejects. */
  flush(): Promise<void> {
    this.#nextFlush ??= this.#work.then(async () => {
      this.#nextFlush = undefined;
      try {
        // First, as a result that is written before its own notice is outdated by it.
        await this.#announcer.send();
        await this.#writeChanged();
      } catch (error) {
        this.#failed('write a query to', error);
      }
    });
    this.#work = this.#nextFlush;
    return this.#nextFlush;
  }

  async close(): Promise<void> {
    this.#backoff.stop();
    this.#subscriber.close();
    await this.flush();
  }

  async #writeChanged(): Promise<void> {
    const queries = [...this.#changed].filter((query) => this.#results.needsWriting(query));
    this.#changed.clear();
    if (!queries.length) return;
    await this.#log.catchUp();
    const write = (query: CachedQuery<T>): Promise<void> =>
      this.#results
        .write(query)
        .catch((error: unknown) => this.#parts.report('write a query to', error));
    await Promise.all(queries.map(write));
  }

  /** Reads what the others have told, and tells what is still owed to them. */
  #sync(): void {
    this.#log.catchUp().then(
      () => this.#backoff.succeeded(),
      (error: unknown) => {
        this.#hasEarlyAnswers = true;
        this.#failed('follow', error);
      },
    );
    void this.flush();
  }

  #hear(text: string): void {
    if (text.startsWith(`${this.#sender} `)) return;
    try {
      const invalidation = unloggedInvalidationOf(text.slice(text.indexOf(' ') + 1));
      if (invalidation) this.#follower.apply(invalidation);
      else this.#sync();
    } catch (error) {
      this.#parts.report('follow', error);
    }
  }

  /** What cannot be read may have outdated anything. */
  #readNotice(text: string): Notice {
    try {
      return readNotice(this.#parts.cachePort.store, this.#parts.codec, text);
    } catch (error) {
      // Other versions of the app are to be expected while it is rolled out.
      const isOtherVersion = error instanceof SamekeyError && error.code === 'VERSION_MISMATCH';
      if (!isOtherVersion) this.#parts.report('read the log of', error);
      return EVERYTHING;
    }
  }

  #failed(action: string, error: unknown): void {
    this.#parts.report(action, error);
    this.#backoff.failed();
  }
}
