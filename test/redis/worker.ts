// One server process of a fleet. It answers each message from the test with the rows that it has.
import { createClient, createCluster } from 'redis';
import { byFields, createCache, createStore } from 'samekey';
import { httpFetcher } from 'samekey/http';
import { persist } from 'samekey/persist';
import { redisStorage } from 'samekey/redis';

const [kind, url, apiUrl] = process.argv.slice(2);
const client = kind === 'cluster' ? createCluster({ rootNodes: [{ url }] }) : createClient({ url });
await client.connect();
const store = createStore({ identity: byFields('id') });
const cache = createCache(store, { ttl: 60_000 });
const storage = redisStorage(client, 'fleet', { timeout: 60_000 });
const { ready, flush } = persist(store, { storage, cache });

process.on('message', async ([action, name]) => {
  if (action === 'load') await cache.query(name, httpFetcher(`${apiUrl}/${name}`)).load();
  if (action === 'invalidate') await cache.invalidate(name);
  if (action === 'save') {
    store.update(name, { isSaved: true });
    await store.save({ update() {} });
  }
  await flush();
  process.send([...store]);
});
await ready;
process.send([]);
