import { createClient } from 'redis';
import { beforeAll, expect, onTestFinished, test } from 'vitest';
import { redisStorage } from 'samekey/redis';
import { list } from '../cache/support';
import { mediumContract, storageContract } from '../persist/contract';
import { codesOf, open, run } from '../persist/support';
import { ids, refusal } from '../support/basics';
import { emptyMedium, keysIn, LOG, RECORDS, storageOn } from './medium';
import { describeWithRedis, startRedis } from './server';
import { fill, FIRST_RELEASE, lookUp, sharingContract } from './sharing';

describeWithRedis('Redis', () => {
  let redis;
  beforeAll(async () => {
    redis = await startRedis();
    return redis.stop;
  });
  const create = () => emptyMedium(redis);

  storageContract(create);
  mediumContract('redis', create);
  sharingContract('single', () => redis);

  test('a client and a namespace are required', () => {
    refusal('INVALID_ARGUMENT', () => redisStorage(redis.client));
    refusal('INVALID_ARGUMENT', () => redisStorage(redis.url, 'app'));
  });

  test.each([2, 3])('a client that speaks RESP%i works', async (RESP) => {
    await create();
    const client = await createClient({ url: redis.url, RESP }).connect();
    onTestFinished(() => client.close());
    const storage = storageOn(client);
    await fill(storage, ['kept', 'invalidated']);
    await run(
      storage,
      ({ store, cache }) => (store.add({ id: 2 }), cache.invalidate('invalidated')),
    );
    expect(await lookUp(storage, 'kept')).toEqual(list(1));
    expect(await lookUp(storage, 'invalidated')).toBe('miss');
    await run(storage, ({ store }) => expect(ids(store)).toEqual([2]));
  });

  test('an invalidation beside 1,000,000 unrelated keys takes the same commands as beside none', async () => {
    const { client, stop } = await startRedis();
    onTestFinished(stop);
    const commandsOfAnInvalidation = async () => {
      const { cache, flush, quit } = await open(storageOn(client));
      await cache.query(['rows', 1], () => list(1)).load();
      await flush();
      await client.configResetStat();
      await cache.invalidate('rows');
      const calls = (await client.info('commandstats')).match(/\w+:calls=\d+/g).sort();
      await quit();
      return calls;
    };
    const alone = await commandsOfAnInvalidation();
    await client.sendCommand(['DEBUG', 'POPULATE', '1000000']);
    expect(await commandsOfAnInvalidation()).toEqual(alone);
    expect(alone.join()).toMatch(/unlink/);
    expect(alone.join()).not.toMatch(/scan|keys/);
  });

  test("a log-out deletes the first release's results, which no index names", async () => {
    const { storage, load } = await create();
    await load(FIRST_RELEASE);
    await run(storage, ({ cache }) => cache.clear());
    expect(await keysIn(redis, '*')).toEqual([LOG]);
  });

  test('a write that timed out but was applied can still be taken back', async () => {
    const own = await startRedis();
    onTestFinished(own.stop);
    const app = await open(redisStorage(own.client, 'app', { timeout: 1000 }));
    own.signal('SIGSTOP');
    app.store.add({ id: -1 });
    await expect.poll(() => app.errors.length).toBeTruthy();
    own.signal('SIGCONT');
    await expect.poll(() => own.client.exists(RECORDS)).toBeTruthy();
    app.store.revert();
    await app.quit();
    expect(await own.client.exists(RECORDS)).toBe(0);
  });

  test('while Redis hangs or is down queries go to the network, and edits wait for it', async () => {
    const own = await startRedis();
    onTestFinished(own.stop);
    const storage = redisStorage(own.client, 'app', { timeout: 200 });
    const app = await open(storage);
    own.signal('SIGSTOP');
    expect(await app.cache.query('hangs', () => list(1)).load()).toEqual(list(1));
    await own.down();
    expect(await app.cache.query('down', () => list(2)).load()).toEqual(list(2));
    expect(codesOf(app.errors)).toContain('STORAGE_FAILED');

    app.store.add({ id: 3 });
    await own.up();
    await expect.poll(() => own.client.exists(RECORDS)).toBeTruthy();
    expect(ids((await open(storageOn(own.client))).store)).toEqual([3]);
  });
});
