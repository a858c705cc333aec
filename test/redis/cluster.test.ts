import { beforeAll, expect, onTestFinished, test } from 'vitest';
import { redisStorage } from 'samekey/redis';
import { list } from '../cache/support';
import { mediumContract, storageContract } from '../persist/contract';
import { codesOf, open, run } from '../persist/support';
import { ids, record, rejection } from '../support/basics';
import { emptyMedium, LOG, RECORDS, storageOn } from './medium';
import { describeWithRedis, startCluster } from './server';
import { fill, lookUp, sharingContract } from './sharing';

const PAGES = [1, 2, 3, 4, 5, 6, 7, 8].map((page) => ['rows', page]);
const redisKeyOf = ([name, page]) => `samekey:app:query:[[1,2],"${name}",${page}]`;

describeWithRedis('a Redis Cluster of three nodes', () => {
  let cluster;
  let oneNode;
  beforeAll(async () => {
    [cluster, oneNode] = await Promise.all([startCluster(3), startCluster(1)]);
    return () => Promise.all([cluster.stop(), oneNode.stop()]);
  });
  const create = () => emptyMedium(cluster);
  const impatient = (client = cluster.client) => redisStorage(client, 'app', { timeout: 300 });

  /** Kills a node. Returns the way to bring it back, which the end of the test takes at the latest. */
  async function lose(node) {
    await node.down();
    let back;
    const bringBack = () => (back ??= node.up().then(cluster.whole));
    onTestFinished(bringBack);
    return bringBack;
  }

  storageContract(create);
  mediumContract('redis', create);
  sharingContract('cluster', () => cluster);

  test('results are spread over the nodes', async () => {
    await fill((await create()).storage, PAGES);
    for (const { client } of cluster.nodes) expect(await client.keys('*:query:*')).not.toEqual([]);
  });

  test('a single client on a cluster sends no command across slots', async () => {
    const storage = storageOn(oneNode.nodes[0].client);
    await fill(storage, PAGES);
    await run(storage, async ({ cache, errors }) => {
      await cache.invalidate('rows');
      expect(errors).toEqual([]);
    });
    expect(await lookUp(storage, PAGES[0])).toBe('miss');
  });

  test('without the node of the log and the records, queries go to the network and nothing is lost', async () => {
    const { storage } = await create();
    await fill(storage, ['saved'], list(1));
    await fill(storage, ['invalidated', 'kept'], list(2));
    await run(storage, ({ store }) => store.add({ id: 'before' }));
    const app = await open(impatient());
    await expect.poll(() => app.store.has('before')).toBe(true);
    const nodes = new Set([await cluster.nodeOf(LOG), await cluster.nodeOf(RECORDS)]);
    const ways = await Promise.all([...nodes].map(lose));

    expect(await app.cache.query('new', () => list(3)).load()).toEqual(list(3));
    app.store.receive(list(1));
    app.store.update(1, { title: 'saved' });
    await app.store.save({ update() {} }, { only: [1] });
    await app.cache.invalidate('invalidated');
    app.store.add({ id: 'meanwhile' });
    expect((await rejection(app.flush())).message).toMatch(
      /Could not write to Redis namespace "app": ./,
    );
    expect(new Set(codesOf(app.errors))).toEqual(new Set(['STORAGE_FAILED']));

    await Promise.all(ways.map((bringBack) => bringBack()));
    const added = async () => {
      const { store, quit } = await open(storage);
      return quit().then(() => ids(store.pending().added));
    };
    await expect.poll(() => cluster.client.xLen(LOG), { interval: 100 }).toBeGreaterThanOrEqual(3);
    await expect.poll(() => lookUp(storage, 'invalidated'), { interval: 100 }).toBe('miss');
    expect(await lookUp(storage, 'saved')).toBe('miss');
    expect(await lookUp(storage, 'kept')).toEqual(list(2));
    await expect.poll(added, { interval: 100 }).toEqual(['before', 'meanwhile']);
  });

  test('without another node, the rest serve on, and what it holds stays invalidated', async () => {
    const { storage } = await create();
    const needed = await Promise.all([LOG, RECORDS, 'samekey:app:index'].map(cluster.nodeOf));
    const node = cluster.nodes.find((each) => !needed.includes(each));
    const owners = await Promise.all(PAGES.map((key) => cluster.nodeOf(redisKeyOf(key))));
    const [lostKey, keptKey] = [PAGES[owners.indexOf(node)], PAGES[owners.indexOf(needed[0])]];
    await fill(storage, PAGES);
    // Enough that some listen through the node that goes.
    const watchers = await Promise.all(PAGES.map(() => open(storage)));
    let version = 1;
    const seen = watchers.map(({ cache }) =>
      record(cache.query(keptKey, () => list(version)).items$),
    );
    await expect.poll(() => seen.every((items) => items.length)).toBe(true);
    const doomed = await cluster.client
      .duplicate()
      .on('error', () => {})
      .connect();
    const bringBack = await lose(node);

    expect(await lookUp(storage, keptKey)).toEqual(list(1));
    expect(await lookUp(impatient(), lostKey)).toBe('miss');
    version = 2;
    await (await open(impatient(doomed))).cache.invalidate('rows');
    await expect
      .poll(() => seen.flatMap((items) => items.at(-1)))
      .toEqual(PAGES.map(() => ({ id: 2 })));

    // With it goes the deletion that waits for the node.
    doomed.destroy();
    await bringBack();
    await expect.poll(() => node.client.exists(redisKeyOf(lostKey))).toBe(1);
    expect(await lookUp(storage, lostKey)).toBe('miss');
    await fill(storage, [lostKey], list(3));
    expect(await lookUp(storage, lostKey)).toEqual(list(3));
  });
});
