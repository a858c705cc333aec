import { fork } from 'node:child_process';
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';
import { buildSync } from 'esbuild';
import { beforeAll, expect, onTestFinished, test } from 'vitest';
import { redisStorage } from 'samekey/redis';
import { list, MINUTE } from '../cache/support';
import { mediumContract, storageContract } from '../persist/contract';
import { codesOf, open, run } from '../persist/support';
import { ids, record, refusal } from '../support/basics';
import { sendJson, serve } from '../support/server';
import { describeWithRedis, startRedis } from './server';

const RECORDS = 'samekey:app:records';

describeWithRedis('Redis', () => {
  let redis;
  beforeAll(async () => (redis = await startRedis()).stop);

  async function create() {
    const { client } = redis;
    await client.flushAll();
    return {
      // A busy test machine must not pass for a Redis that is down.
      storage: redisStorage(client, 'app', { timeout: MINUTE }),
      async dump() {
        const keys = await client.keys('samekey:app:query:*');
        const queries = await Promise.all(keys.map(async (key) => [key, await client.get(key)]));
        return { ...(await client.hGetAll(RECORDS)), ...Object.fromEntries(queries) };
      },
      async load(records) {
        for (const [key, text] of Object.entries(records)) {
          await (!key.startsWith('samekey:')
            ? client.hSet(RECORDS, key, text)
            : client.set(key, text));
        }
      },
      async countWrites(action) {
        const received = async () =>
          +/total_net_input_bytes:(\d+)/.exec(await client.info('stats'))[1];
        const before = await received();
        await action();
        return (await received()) - before;
      },
    };
  }

  storageContract(create);
  mediumContract('redis', create);

  test('two processes share results on demand, and invalidations', async () => {
    await create();
    const outfile = fileURLToPath(
      new URL('../../node_modules/.cache/redis-worker.mjs', import.meta.url),
    );
    const entryPoints = [fileURLToPath(new URL('worker.ts', import.meta.url))];
    const alias = Object.fromEntries(
      ['', '/http', '/persist', '/redis'].map((path) => [`samekey${path}`, `./src${path}`]),
    );
    buildSync({ entryPoints, outfile, alias, bundle: true, format: 'esm', external: ['redis'] });
    const api = await serve((response, { path }, n) => sendJson(response, list(`${path}${n}`)));
    const spawnWorker = async () => {
      const worker = fork(outfile, [redis.url, api.url], { execArgv: [] });
      onTestFinished(() => worker.kill());
      await once(worker, 'message');
      return async (...message) => (worker.send(message), (await once(worker, 'message'))[0]);
    };

    const first = await spawnWorker();
    await first('load', 'a');
    expect(await first('load', 'b')).toEqual(['/a0', '/b1']);
    const second = await spawnWorker();
    expect([await second('load', 'a'), api.requests.length]).toEqual([['/a0'], 2]);

    await first('invalidate', 'a');
    await expect.poll(() => second('load', 'a')).toEqual(['/a2']);
    expect([await first('load', 'a'), api.requests.length]).toEqual([['/b1', '/a2'], 3]);
  });

  test('an entry expires in Redis, and leaves no row behind', async () => {
    const { storage } = await create();
    await run(storage, ({ cache }) =>
      cache.query('rows', () => list(1), { staleWhileRevalidate: MINUTE }).load(),
    );
    const keys = await redis.client.keys('*');
    expect(keys).toHaveLength(1);
    expect((await redis.client.pTTL(keys[0])) / MINUTE).toBeCloseTo(2, 0);
  });

  test('an invalidation by a function refetches what another process watches', async () => {
    const { storage } = await create();
    const [left, right] = [await open(storage), await open(storage)];
    let version = 0;
    const items = record(right.cache.query(['rows', 5], () => list(++version)).items$);
    await expect.poll(() => items.length).toBeTruthy();
    await right.flush();
    await left.cache.invalidate(([, page]) => page > 1);
    await expect.poll(() => items.map(ids)).toEqual([[1], [2]]);
  });

  test("a shared result holds the server's rows, never an unsaved edit", async () => {
    const { storage } = await create();
    const [left, right] = [await open(storage), await open(storage)];
    const query = left.cache.query('rows', () => list(1));
    query.items$.subscribe(() => left.store.update(1, { secret: true }));
    await query.load();
    await left.flush();
    expect(await right.cache.query('rows', () => []).load()).toEqual(list(1));
  });

  test('a namespace is required, and none reaches into another', async () => {
    await create();
    refusal('INVALID_ARGUMENT', () => redisStorage(redis.client));
    const load =
      (rows) =>
      ({ cache }) =>
        cache.query('rows', () => rows).load();
    await run(redisStorage(redis.client, 'user:1'), load(list(1)));
    for (const other of ['user', 'user*', 'user:?']) {
      await run(redisStorage(redis.client, other), ({ cache }) => cache.clear());
    }
    expect(await load([])(await open(redisStorage(redis.client, 'user:1')))).toEqual(list(1));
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
    expect(ids((await open(redisStorage(own.client, 'app'))).store)).toEqual([3]);
  });
});
