import type { Key } from '../cache/port';
import { canonicalText, fromText } from '../persist/values';
import type { Redis } from './client';

// Scores a name by when its text expires, on Redis's clock, and drops the names that have expired.
// The index lasts as long as its last name. ARGV holds the name and its lifetime.
const ADD_TO_INDEX = `
local time = redis.call('TIME')
local now = time[1] * 1000 + math.floor(time[2] / 1000)
redis.call('ZREMRANGEBYSCORE', KEYS[1], '-inf', now - 1)
redis.call('ZADD', KEYS[1], ARGV[2] == 'Infinity' and 'inf' or now + ARGV[2], ARGV[1])
local last = redis.call('ZRANGE', KEYS[1], -1, -1, 'WITHSCORES')[2]
if last == 'inf' then redis.call('PERSIST', KEYS[1]) else redis.call('PEXPIREAT', KEYS[1], last) end`;

const BATCH = 500;

/** An expiring string for each query, and an index of their names that spares a scan of Redis. */
export class QueryTexts {
  readonly #redis: Redis;
  readonly #prefix: string;
  readonly #index: string;

  constructor(redis: Redis, prefix: string) {
    this.#redis = redis;
    this.#prefix = `${prefix}query:`;
    this.#index = `${prefix}index`;
  }

  async get(key: Key): Promise<{ text: string | null; isIndexed: boolean }> {
    const name = canonicalText(key);
    const [text, score] = await Promise.all([
      this.#redis.command<string | null>('GET', this.#prefix + name),
      this.#redis.command('ZSCORE', this.#index, name),
    ]);
    return { text, isIndexed: score !== null };
  }

  /** `lifetime` is a whole number of milliseconds, or Infinity. */
  async set(key: Key, text: string, lifetime: number): Promise<void> {
    const name = canonicalText(key);
    const expiry = lifetime === Infinity ? [] : ['PX', String(lifetime)];
    await Promise.all([
      this.#redis.script(ADD_TO_INDEX, this.#index, [name, String(lifetime)]),
      this.#redis.command('SET', this.#prefix + name, text, ...expiry),
    ]);
  }

  async keys(): Promise<Key[]> {
    const names = await this.#redis.command<string[]>('ZRANGE', this.#index, '0', '-1');
    return names.map(keyOf).filter((key) => key !== undefined);
  }

  delete(keys: readonly Key[]): Promise<void> {
    return this.#delete([...new Set(keys.map(canonicalText))]);
  }

  /** The first release kept no index, so only a scan finds its texts. It had no cluster client. */
  async deleteUnindexed(): Promise<void> {
    if (this.#redis.isCluster) return;
    let cursor = '0';
    do {
      const scan = ['SCAN', cursor, 'MATCH', `${this.#prefix}*`, 'COUNT', '1000'];
      const [next, found] = await this.#redis.send<[string, string[]]>(this.#index, scan);
      await this.#delete(found.map((redisKey) => redisKey.slice(this.#prefix.length)));
      cursor = String(next);
    } while (cursor !== '0');
  }

  /** A name stays in the index until its text is gone, so that a later call can still find it. */
  async #delete(names: readonly string[]): Promise<void> {
    for (let start = 0; start < names.length; start += BATCH) {
      const batch = names.slice(start, start + BATCH);
      await Promise.all(batch.map((name) => this.#redis.command('UNLINK', this.#prefix + name)));
      await this.#redis.command('ZREM', this.#index, ...batch);
    }
  }
}

function keyOf(name: string): Key | undefined {
  try {
    const key = fromText(name);
    return Array.isArray(key) ? key : undefined;
  } catch {
    return undefined;
  }
}
