import { onTestFinished } from 'vitest';
import { redisStorage } from 'samekey/redis';
import { MINUTE } from '../cache/support';

export const RECORDS = 'samekey:app:records';
export const LOG = 'samekey:app:log';

// A busy test machine must not pass for a Redis that is down.
export const storageOn = (client, namespace = 'app') =>
  redisStorage(client, namespace, { timeout: MINUTE });

const onEachNode = ({ nodes }, ask) => Promise.all(nodes.map(({ client }) => ask(client)));

export const keysIn = async (redis, pattern) =>
  (await onEachNode(redis, (client) => client.keys(pattern))).flat().sort();

/** Empties a server or a cluster, and gives what the contract of a storage asks for. */
export async function emptyMedium(redis) {
  const { client } = redis;
  await onEachNode(redis, (node) => node.flushAll());
  // An app that ends with its test still sends its last writes, which must not reach the next test.
  const ownClient = await client
    .duplicate()
    .on('error', () => {})
    .connect();
  onTestFinished(() => ownClient.destroy());
  const bytesReceived = async () =>
    (await onEachNode(redis, (node) => node.info('stats')))
      .map((stats) => Number(/total_net_input_bytes:(\d+)/.exec(stats)[1]))
      .reduce((sum, bytes) => sum + bytes);
  return {
    storage: storageOn(ownClient),
    async dump() {
      const keys = await keysIn(redis, 'samekey:app:query:*');
      const queries = await Promise.all(keys.map(async (key) => [key, await client.get(key)]));
      return { ...(await client.hGetAll(RECORDS)), ...Object.fromEntries(queries) };
    },
    async load(records) {
      for (const [key, text] of Object.entries(records)) {
        await (key.startsWith('samekey:')
          ? client.set(key, text)
          : client.hSet(RECORDS, key, text));
      }
    },
    async countWrites(action) {
      const before = await bytesReceived();
      await action();
      return (await bytesReceived()) - before;
    },
  };
}
