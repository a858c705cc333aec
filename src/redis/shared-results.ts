import type { CachedQuery, CachePort, Result } from '../cache/port';
import { HashSet } from '../collections/hash-set';
import type { Codec } from '../persist/codec';
import {
  adoptResult,
  type QueryRecord,
  queryRecordOf,
  readQueryRecord,
} from '../persist/query-record';
import type { Tick } from '../store/port';
import type { Follower } from './follower';
import { outdates } from './notice';
import type { NoticeLog } from './notice-log';
import type { QueryTexts } from './query-texts';

interface SharedRecord extends QueryRecord {
  /** The last entry of the log that its writer had applied. The first release wrote none. */
  readonly logPosition?: string | undefined;
  /** When each row came from the server, which after a save is later than the result did. */
  readonly rowTimes?: readonly number[];
}

// Scripts count in doubles, which Redis reads back exactly only so far. It is about 300 years.
const LONGEST_LIFETIME = 1e13;

export interface SharedResultsParts<T extends object> {
  readonly cachePort: CachePort<T>;
  readonly codec: Codec<T>;
  readonly texts: QueryTexts;
  readonly log: NoticeLog;
  readonly follower: Follower<T>;
}

/** Writes a query's result to Redis with its rows, and reads one that nothing has outdated. */
export class SharedResults<T extends object> {
  readonly #parts: SharedResultsParts<T>;
  /** Results that Redis has, or that came from it. */
  readonly #known = new WeakSet<Result>();

  constructor(parts: SharedResultsParts<T>) {
    this.#parts = parts;
  }

  needsWriting(query: CachedQuery<T>): boolean {
    const { result } = query;
    if (!result || result.isInvalid || query.forbidsStorage) return false;
    return !this.#known.has(result) && this.#lifetimeOf(query, result) > 0;
  }

  /** The result is the same, but one of its rows is not. */
  rowChanged({ result }: CachedQuery<T>): void {
    if (result) this.#known.delete(result);
  }

  async write(query: CachedQuery<T>): Promise<void> {
    const { cachePort, codec, texts, log, follower } = this.#parts;
    follower.checkAnswer(query);
    const { result } = query;
    if (!result || !this.needsWriting(query)) return;

    const { store } = cachePort;
    const handles = query.serverHandles();
    const rows = handles.map((handle) => store.original(handle));
    const record: SharedRecord = {
      ...queryRecordOf(query, rows),
      logPosition: log.position,
      rowTimes: handles.map((handle) => store.facts(handle).receivedAt),
    };
    const lifetime = Math.max(this.#lifetimeOf(query, result), 1);
    // Before the wait, so that a save meanwhile has it written again.
    this.#known.add(result);
    try {
      await Promise.all([
        texts.set(query.key, codec.encode(1, record), lifetime),
        log.keepFor(lifetime),
      ]);
    } catch (error) {
      this.#known.delete(result);
      throw error;
    }
  }

  /** Gives the query the stored result, if that is newer than its own. */
  async read(query: CachedQuery<T>, isWanted: () => boolean): Promise<void> {
    const { cachePort, codec, texts, log } = this.#parts;
    const { result } = query;
    const { askedAt, end } = cachePort.store.beginRequest();
    try {
      const [{ text, isIndexed }] = await Promise.all([texts.get(query.key), log.catchUp()]);
      if (text === null || !isWanted() || query.result !== result) return;
      const record = readQueryRecord(codec.decode(1, text), true);
      const isNewer = record.result.updatedAt > (result?.updatedAt ?? -Infinity);
      if (isNewer && this.#stillHolds(query, record, isIndexed)) {
        this.#adopt(query, record, askedAt);
      }
    } finally {
      end();
    }
  }

  #stillHolds({ key }: CachedQuery<T>, record: SharedRecord, isIndexed: boolean): boolean {
    const { keying } = this.#parts.cachePort.store;
    const notices = this.#parts.log.since(record.logPosition);
    if (!notices) return false;
    const rows = notices.some((notice) => 'saved' in notice) ? (record.rows as T[]) : [];
    const rowKeys = new HashSet(
      keying.strategy,
      rows.map((row) => keying.keyOf(row)),
    );
    const subject = {
      key,
      isIndexed: isIndexed && record.logPosition !== undefined,
      lists: (rowKey: unknown) => rowKeys.has(rowKey),
    };
    return !notices.some((notice) => outdates(notice, subject));
  }

  #adopt(query: CachedQuery<T>, record: SharedRecord, askedAt: Tick): void {
    const { cachePort, follower } = this.#parts;
    const { store } = cachePort;
    const receivedAt = record.result.updatedAt;
    const newerOf = (stored: T, index: number): T => {
      const handle = store.source.handleOf(stored);
      const held = store.original(handle);
      const storedAt = record.rowTimes?.[index] ?? receivedAt;
      const isHeldNewer = held && store.facts(handle).receivedAt > storedAt;
      return isHeldNewer && !follower.isOutdated(held) ? held : stored;
    };
    store.transact((tx) => {
      const rows = (record.rows as T[]).map(newerOf);
      const handles = tx.receive(rows, { askedAt, receivedAt, partial: query.options.partial });
      this.#known.add(record.result);
      follower.trustAnswer(query);
      adoptResult(cachePort, tx, query, record, handles);
    });
  }

  #lifetimeOf({ ttl, staleWhileRevalidate }: CachedQuery<T>, { updatedAt }: Result): number {
    const left = updatedAt + ttl + staleWhileRevalidate - this.#parts.cachePort.clock.now();
    return left < LONGEST_LIFETIME ? Math.ceil(left) : Infinity;
  }
}
