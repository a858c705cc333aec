// What processes that share a namespace may count on, with a single server and with a cluster.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { buildSync } from 'esbuild';
import { expect, onTestFinished, test, vi } from 'vitest';
import { byFields, caseInsensitive } from 'samekey';
import { list, MINUTE } from '../cache/support';
import { SAMPLE_TIME } from '../persist/sample';
import { codesOf, open, run } from '../persist/support';
import { ids, manual, record, rowsOf, stopClock } from '../support/basics';
import { sendJson, serve } from '../support/server';
import { emptyMedium, keysIn, LOG, storageOn } from './medium';

const pathOf = (relative) => fileURLToPath(new URL(relative, import.meta.url));

export const FIRST_RELEASE = JSON.parse(
  readFileSync(pathOf('../persist/fixtures/format-1-redis.json'), 'utf8'),
);
const FIRST_RELEASE_KEY = ['todos', { open: true }];

/** Has a process that then ends store a result under each key. */
export const fill = (storage, keys, rows = list(1), options = {}) =>
  run(
    storage,
    ({ cache }) => Promise.all(keys.map((key) => cache.query(key, () => rows).load())),
    options,
  );

/** What a new process finds in Redis under a key: its rows, or 'miss'. It stores nothing. */
export async function lookUp(storage, key, options = {}) {
  const { cache, quit } = await open(storage, options);
  const miss = new Error('miss');
  try {
    return await cache.query(key, () => Promise.reject(miss)).load();
  } catch (error) {
    if (error !== miss) throw error;
    return 'miss';
  } finally {
    await quit();
  }
}

/** Saves a change of a row that the process has got by no query. */
async function save({ store, flush }, row, change) {
  store.receive([row]);
  if (change) store.update(row, change);
  else store.remove(row);
  await store.save({ update() {}, remove() {} });
  await flush();
}

export function sharingContract(kind, redisOf) {
  const create = () => emptyMedium(redisOf());

  test('processes share results on demand, invalidations and saves', async () => {
    await create();
    const outfile = pathOf(`../../node_modules/.cache/redis-${kind}-worker.mjs`);
    const entryPoints = [pathOf('worker.ts')];
    const alias = Object.fromEntries(
      ['', '/http', '/persist', '/redis'].map((path) => [`samekey${path}`, `./src${path}`]),
    );
    buildSync({ entryPoints, outfile, alias, bundle: true, format: 'esm', external: ['redis'] });
    const api = await serve((response, { path }, n) => sendJson(response, list(`${path}${n}`)));
    const spawnWorker = async () => {
      const worker = fork(outfile, [kind, redisOf().url, api.url], { execArgv: [] });
      onTestFinished(() => worker.kill());
      await once(worker, 'message');
      return async (...message) => (worker.send(message), (await once(worker, 'message'))[0]);
    };

    const [first, second] = await Promise.all([spawnWorker(), spawnWorker()]);
    await first('load', 'a');
    expect(ids(await first('load', 'b'))).toEqual(['/a0', '/b1']);
    expect([ids(await second('load', 'a')), api.requests.length]).toEqual([['/a0'], 2]);

    await first('invalidate', 'a');
    await expect.poll(async () => ids(await second('load', 'a'))).toEqual(['/a2']);
    expect([ids(await first('load', 'a')), api.requests.length]).toEqual([['/b1', '/a2'], 3]);

    await first('save', '/b1');
    expect(await second('load', 'b')).toContainEqual({ id: '/b1', isSaved: true });
    expect(api.requests).toHaveLength(3);
  });

  test('an entry expires in Redis, and leaves no row behind', async () => {
    const { storage } = await create();
    const { client } = redisOf();
    await fill(storage, ['rows'], list(1), { cache: { staleWhileRevalidate: MINUTE } });
    const keys = await keysIn(redisOf(), '*');
    expect(keys).toEqual(['samekey:app:index', LOG, 'samekey:app:query:[[1],"rows"]']);
    const minutes = await Promise.all(keys.map(async (key) => (await client.pTTL(key)) / MINUTE));
    expect(minutes.map(Math.round)).toEqual([2, 24 * 60, 2]);
  });

  test.each([1e10, Infinity])('the index and the log last as long as a TTL of %d', async (ttl) => {
    const { storage } = await create();
    const { client } = redisOf();
    await fill(storage, ['long'], list(1), { cache: { ttl } });
    await fill(storage, ['short']);
    for (const key of ['samekey:app:index', LOG]) {
      const left = await client.pTTL(key);
      expect(left === -1 ? Infinity : left).toBeGreaterThanOrEqual(ttl - MINUTE);
    }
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

  test.each([
    ['a prefix', ['rows']],
    ['a function', ([name]) => name === 'rows'],
  ])('%s invalidates many queries and deletes them, and no other', async (_, filter) => {
    const { storage } = await create();
    await fill(storage, ['other', ...[1, 2, 3, 4, 5, 6].map((page) => ['rows', page])]);
    await run(storage, async ({ cache, errors }) => {
      await cache.invalidate(filter);
      expect(errors).toEqual([]);
    });
    expect(await keysIn(redisOf(), '*:query:*')).toEqual(['samekey:app:query:[[1],"other"]']);
    expect(await lookUp(storage, ['rows', 2])).toBe('miss');
    expect(await lookUp(storage, 'other')).toEqual(list(1));
  });

  test('a function that throws at the key of another process holds up nothing', async () => {
    const { storage } = await create();
    await fill(storage, ['bare', ['rows', { page: 1 }], ['rows', { page: 2 }]]);
    await run(storage, ({ cache }) => cache.invalidate(([, { page }]) => page === 1));
    expect(await lookUp(storage, ['rows', { page: 1 }])).toBe('miss');
    expect(await lookUp(storage, ['rows', { page: 2 }])).toEqual(list(1));
  });

  test.each([
    ['an update', { title: 'saved' }],
    ['a removal', undefined],
  ])('%s outdates the stored lists of its row, and no other', async (_, change) => {
    const { storage } = await create();
    await fill(storage, ['with'], list(1, 2));
    await fill(storage, ['without'], list(2));
    await run(storage, (app) => save(app, { id: 1 }, change));
    expect(await lookUp(storage, 'with')).toBe('miss');
    expect(await lookUp(storage, 'without')).toEqual(list(2));
    await fill(storage, ['with'], list(1, 3));
    expect(ids(await lookUp(storage, 'with'))).toEqual([1, 3]);
  });

  test("a saved row is found by the store's identity", async () => {
    const { storage } = await create();
    const options = {
      store: { identity: byFields({ name: caseInsensitive, id: caseInsensitive }) },
    };
    await fill(storage, ['with'], [{ name: 'Ann', id: 'a' }], options);
    await fill(storage, ['without'], [{ name: 'Ann', id: 'b' }], options);
    await run(storage, (app) => save(app, { name: 'ANN', id: 'A' }, { age: 1 }), options);
    expect(await lookUp(storage, 'with', options)).toBe('miss');
    expect(await lookUp(storage, 'without', options)).toHaveLength(1);
  });

  test('a save of very many rows outdates their lists too', async () => {
    const { storage } = await create();
    const rows = rowsOf(1001, () => ({}));
    await fill(storage, ['rows'], list(1000));
    await run(storage, async ({ store }) => {
      store.receive(rows);
      for (const { id } of rows) store.update(id, { a: 1 });
      await store.save(() => {});
    });
    expect(await lookUp(storage, 'rows')).toBe('miss');
  });

  test('a save refetches the list that another process watches, and ends the TTL of its row', async () => {
    const { storage } = await create();
    const [left, right] = [await open(storage), await open(storage)];
    let title = 'old';
    const fetchOthers = vi.fn(() => list(2));
    const fetchMany = () => [{ id: 3, title }];
    const items = record(right.cache.query('with', () => [{ id: 1, title }]).items$);
    record(right.cache.query('without', fetchOthers).items$);
    await right.cache.entities([3], fetchMany);
    await expect.poll(() => right.store.size).toBe(3);

    title = 'saved';
    await save(left, { id: 3 }, { title });
    await save(left, { id: 1 }, { title });
    await expect.poll(() => items.at(-1)).toEqual([{ id: 1, title }]);
    expect(await right.cache.entities([3], fetchMany)).toEqual([{ id: 3, title }]);
    expect(fetchOthers).toHaveBeenCalledTimes(1);
  });

  test.each([
    ['a save', (app) => save(app, { id: 1 }, { title: 'saved' })],
    ['an invalidation', ({ cache }) => cache.invalidate('rows')],
  ])('an answer that %s elsewhere has overtaken is fresh nowhere', async (_, overtake) => {
    const { storage } = await create();
    const [left, right] = [await open(storage), await open(storage)];
    const fetcher = manual();
    const loading = right.cache.query('rows', fetcher).load();
    await expect.poll(() => fetcher.calls.length).toBe(1);
    await overtake(left);
    fetcher.calls[0].resolve([{ id: 1, title: 'old' }]);
    await loading;
    await right.flush();
    expect(await lookUp(storage, 'rows')).toBe('miss');
    expect(await right.cache.query('rows', () => list(2)).load()).toEqual(list(2));
  });

  test('a result that reaches Redis after the save that outdates it is a miss', async () => {
    const { storage, dump, load } = await create();
    await fill(storage, ['rows']);
    const late = await dump();
    await run(storage, async (app) => {
      await app.cache.query('rows', () => []).load();
      await save(app, { id: 1 }, { title: 'saved' });
    });
    expect(await lookUp(storage, 'rows')).toEqual([{ id: 1, title: 'saved' }]);
    await load(late);
    expect(await lookUp(storage, 'rows')).toBe('miss');
  });

  test('a saved row replaces the old one that a process got later than the list', async () => {
    const wait = stopClock();
    const { storage } = await create();
    const [left, right] = [await open(storage), await open(storage)];
    await left.cache.query('rows', () => list(1)).load();
    left.store.update(1, { title: 'saved' });
    await left.flush();
    // As with a clock that is ahead.
    wait(10);
    await right.cache.query('later', () => list(1)).load();
    wait(-10);
    await left.store.save({ update() {} });
    await left.flush();
    expect(await right.cache.query('rows', () => []).load()).toEqual([{ id: 1, title: 'saved' }]);
  });

  test('a saved row replaces the old one that a new process restores', async () => {
    const wait = stopClock();
    const { storage } = await create();
    const saver = await open(storage);
    await saver.cache.query('rows', () => list(1)).load();
    wait(10);
    await run(storage, ({ store }) => store.receive(list(1)));
    wait(10);
    saver.store.update(1, { title: 'saved' });
    await saver.store.save({ update() {} });
    await saver.quit();
    expect(await lookUp(storage, 'rows')).toEqual([{ id: 1, title: 'saved' }]);
  });

  test('a row that was pushed after the list was fetched is not replaced by it', async () => {
    const wait = stopClock();
    const { storage } = await create();
    await fill(storage, ['rows']);
    const { store, cache } = await open(storage);
    wait(10);
    store.receive([{ id: 1, title: 'pushed' }]);
    expect(await cache.query('rows', () => []).load()).toEqual([{ id: 1, title: 'pushed' }]);
  });

  test.each([
    ['lost', (client) => client.del(LOG)],
    ['cut', (client) => client.xTrim(LOG, 'MAXLEN', 1)],
  ])('a log that was %s brings back no old row', async (_, spoil) => {
    const { storage } = await create();
    await fill(storage, ['rows']);
    await run(storage, async (app) => {
      await save(app, { id: 1 }, { title: 'saved' });
      await app.cache.invalidate('other');
    });
    await spoil(redisOf().client);
    expect(await lookUp(storage, 'rows')).toBe('miss');
  });

  test.each([
    ['is of a newer format', '{"format":9}', []],
    ['is cut off', '{"form', ['STORAGE_FAILED']],
  ])('a notice that %s outdates everything before it', async (_, text, codes) => {
    const { storage } = await create();
    await fill(storage, ['before']);
    await redisOf().client.xAdd(LOG, '*', { someone: text });
    await fill(storage, ['after']);
    expect(await lookUp(storage, 'before')).toBe('miss');
    const { cache, errors } = await open(storage);
    expect(await cache.query('after', () => []).load()).toEqual(list(1));
    expect(codesOf(errors)).toEqual(codes);
  });

  test('a text that cannot be read is reported, and the network answers', async () => {
    const { storage, load } = await create();
    await load({ 'samekey:app:query:[[1],"rows"]': '{"format":1,' });
    const { cache, errors } = await open(storage);
    expect(await cache.query('rows', () => list(1)).load()).toEqual(list(1));
    expect(codesOf(errors)).toEqual(['STORAGE_FAILED']);
  });

  test('a log-out leaves no row, key or identity in Redis', async () => {
    const { storage } = await create();
    await fill(storage, ['private']);
    await run(storage, async (app) => {
      await save(app, { id: 'private' }, { a: 1 });
      app.cache.clear();
    });
    expect(await keysIn(redisOf(), '*')).toEqual([LOG]);
    expect(JSON.stringify(await redisOf().client.xRange(LOG, '-', '+'))).not.toContain('private');
  });

  test.each([
    ['its prefix', 'miss', ({ cache }) => cache.invalidate('todos')],
    ['a function', 'miss', ({ cache }) => cache.invalidate(([name]) => name === 'todos')],
    ['a save of its row', 'miss', (app) => save(app, { id: 1 }, { title: 'saved' })],
    ['a log-out', 'miss', ({ cache }) => cache.clear()],
    ['another prefix', 'hit', ({ cache }) => cache.invalidate('other')],
    ['a save of another row', 'hit', (app) => save(app, { id: 99 }, { title: 'saved' })],
  ])("after %s, the first release's result is a %s", async (_, expected, act) => {
    stopClock(SAMPLE_TIME + 1000);
    const { storage, load } = await create();
    await load(
      Object.fromEntries(Object.entries(FIRST_RELEASE).filter(([key]) => key.includes(':query:'))),
    );
    expect(ids(await lookUp(storage, FIRST_RELEASE_KEY))).toEqual([2, 1]);
    await run(storage, act);
    const found = await lookUp(storage, FIRST_RELEASE_KEY);
    expect(found === 'miss' ? found : 'hit').toBe(expected);
  });

  test("the first release's invalidation, which is only a message, is followed", async () => {
    const { storage } = await create();
    const { cache } = await open(storage);
    let version = 0;
    const items = record(cache.query('rows', () => list(++version)).items$);
    await expect.poll(() => items.length).toBeTruthy();
    await redisOf().client.publish('samekey:app:invalidations', 'sender [{"prefix":1},[2],"rows"]');
    await expect.poll(() => items.map(ids)).toEqual([[1], [2]]);
  });

  test('no namespace reaches into another', async () => {
    await create();
    const { client } = redisOf();
    await fill(storageOn(client, 'user:1'), ['rows']);
    for (const other of ['user', 'user*', 'user:?']) {
      await run(storageOn(client, other), ({ cache }) => cache.clear());
    }
    expect(await lookUp(storageOn(client, 'user:1'), 'rows')).toEqual(list(1));
  });
}
