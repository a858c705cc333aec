import { demand } from '../errors';
import {
  type Connection,
  type ConnectionEvents,
  everything,
  type PersistStorage,
  randomId,
} from '../persist/storage';

/** The part of the official `redis` package's client that is used. */
export interface RedisClient {
  readonly isReady: boolean;
  readonly isOpen: boolean;
  sendCommand(args: string[]): Promise<unknown>;
  duplicate(): RedisClient;
  connect(): Promise<unknown>;
  subscribe(channel: string, listener: (message: string) => void): Promise<unknown>;
  on(event: 'error' | 'ready', listener: (error: unknown) => void): unknown;
  unref(): void;
  destroy(): void;
}

/** The options of `redisStorage`. */
export interface RedisStorageOptions {
  /** How long to wait for Redis before going on without it, in milliseconds. 1,000 by default. */
  timeout?: number;
}

// A script, because it is atomic. ARGV holds the number of records, each as key and text, then the
// keys to delete.
const WRITE = `
local last = 2 * tonumber(ARGV[1]) + 1
for i = 2, last, 2 do redis.call('HSET', KEYS[1], ARGV[i], ARGV[i + 1]) end
for i = last + 1, #ARGV do redis.call('HDEL', KEYS[1], ARGV[i]) end`;

/**
 * Shares query results between server processes, through a connected client. Everyone who uses a
 * namespace sees all that is in it, so never share one between users.
 */
export function redisStorage(
  client: RedisClient,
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
    connect: (events) => connect(client, prefix, timeout, events),
  };
}

function connect(
  client: RedisClient,
  prefix: string,
  timeout: number,
  events: ConnectionEvents,
): Connection {
  const [records, queries, channel] = ['records', 'query:', 'invalidations'].map(
    (name) => prefix + name,
  );
  const sender = `${randomId()} `;

  const inTime = <R>(work: Promise<R>): Promise<R> =>
    new Promise((resolve, reject) => {
      const timer = setTimeout(() => reject(new Error(`No answer in ${timeout} ms.`)), timeout);
      void work.then(resolve, reject).then(() => clearTimeout(timer));
    });
  // A client that is offline would hold the command until it is back.
  const command = async (args: string[]): Promise<unknown> => {
    if (!client.isReady) throw new Error('The client is not connected.');
    return inTime(client.sendCommand(args));
  };
  const scan = async (args: (cursor: string) => string[]): Promise<string[]> => {
    const pages: string[][] = [];
    let cursor = '0';
    do {
      const [next, found] = (await command([...args(cursor), 'COUNT', '1000'])) as [
        string,
        string[],
      ];
      pages.push(found);
      cursor = String(next);
    } while (cursor !== '0');
    return pages.flat();
  };

  // A connection that subscribes can do nothing else.
  const subscriber = client.duplicate();
  let hasMissed = false;
  subscriber.unref();
  subscriber.on('error', (error) => {
    if (!hasMissed) events.failed(error);
    hasMissed = true;
  });
  subscriber.on('ready', () => {
    if (hasMissed) events.invalidated();
    hasMissed = false;
  });
  const onMessage = (message: string): void => {
    if (!message.startsWith(sender)) events.invalidated(message.slice(message.indexOf(' ') + 1));
  };
  const subscribed = subscriber
    .connect()
    .then(() => subscriber.subscribe(channel, onMessage))
    .catch((error: unknown) => subscriber.isOpen && events.failed(error));

  return {
    async pull() {
      // The whole hash in one command, so that no batch is seen in part.
      const all = (await command(['HGETALL', records])) as string[] | Record<string, string>;
      await inTime(subscribed).catch(() => {});
      if (!Array.isArray(all)) return everything(new Map(Object.entries(all)));
      return everything(new Map(all.flatMap((key, i) => (i % 2 ? [] : [[key, all[i + 1]]]))));
    },
    async write({ clears, put, remove }) {
      if (clears) await command(['UNLINK', records]);
      await command(['EVAL', WRITE, '1', records, String(put.size), ...[...put].flat(), ...remove]);
    },
    queries: {
      get: async (name) => ((await command(['GET', queries + name])) as string | null) ?? undefined,
      async set(name, text, lifetime) {
        const expiry =
          lifetime < Number.MAX_SAFE_INTEGER ? ['PX', String(Math.ceil(lifetime))] : [];
        await command(['SET', queries + name, text, ...expiry]);
      },
      names: async () =>
        (await scan((cursor) => ['SCAN', cursor, 'MATCH', `${queries}*`])).map((key) =>
          key.slice(queries.length),
        ),
      async invalidate(names, message) {
        if (names.length) await command(['UNLINK', ...names.map((name) => queries + name)]);
        await command(['PUBLISH', channel, sender + message]);
      },
    },
    close() {
      if (subscriber.isOpen) subscriber.destroy();
    },
  };
}
