import { demand } from '../errors';
import type { Connection, PersistStorage } from '../persist/storage';
import { Redis, type RedisClient, type RedisClusterClient } from './client';
import { QuerySharing } from './query-sharing';
import { readRecords, writeRecords } from './records';

/** The options of `redisStorage`. */
export interface RedisStorageOptions {
  /** How long to wait for Redis before going on without it, in milliseconds. 1,000 by default. */
  timeout?: number;
}

/**
 * Shares query results between server processes, through a connected client or cluster client.
 * Everyone who uses a namespace sees all that is in it, so never share one between users.
 */
export function redisStorage(
  client: RedisClient | RedisClusterClient,
  namespace: string,
  { timeout = 1000 }: RedisStorageOptions = {},
): PersistStorage {
  demand(
    typeof client?.sendCommand === 'function',
    'A client from the redis package is wanted',
    typeof client,
  );
  demand(typeof namespace === 'string' && namespace, 'redisStorage needs a namespace', namespace);
  // Encoded, so that no namespace is a prefix of another's keys or a pattern that matches them.
  const prefix = `samekey:${encodeURIComponent(namespace).replaceAll('*', '%2A')}:`;
  return {
    name: `Redis namespace "${namespace}"`,
    connect: () => connect(new Redis(client, timeout), prefix),
  };
}

function connect(redis: Redis, prefix: string): Connection {
  const hash = `${prefix}records`;
  let listening: Promise<void> = Promise.resolve();
  return {
    isOnServer: true,
    async pull() {
      const records = await readRecords(redis, hash);
      // So that a process which is ready hears of every invalidation.
      await redis.inTime(listening).catch(() => {});
      return records;
    },
    write: (batch) => writeRecords(redis, hash, batch),
    shareQueries(parts) {
      const sharing = new QuerySharing(redis, prefix, parts);
      listening = sharing.started;
      return sharing;
    },
    close() {},
  };
}
