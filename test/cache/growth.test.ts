// Work is counted in reads of the store's rows, and of the clock, so no test depends on time.
import { asyncScheduler } from 'rxjs';
import { expect, test } from 'vitest';
import { createCache } from 'samekey';
import { HandleMap } from '../../src/store/port';
import { record, rowsOf, storeOf, usedMemory } from '../support/basics';
import { cacheOf, list, MINUTE } from './support';

async function readsDuring(work) {
  const { get } = HandleMap.prototype;
  let reads = 0;
  HandleMap.prototype.get = function (handle) {
    reads++;
    return get.call(this, handle);
  };
  try {
    await work();
  } finally {
    HandleMap.prototype.get = get;
  }
  return reads;
}

async function growthOf(measure, size) {
  return (await measure(10 * size)) / (await measure(size));
}

test('a commit costs what it touches, however many queries are watched', async () => {
  const measure = async (count) => {
    let clockReads = 0;
    const scheduler = {
      now: () => ++clockReads && Date.now(),
      schedule: (task, delay) => asyncScheduler.schedule(task, delay),
    };
    const { cache, store } = cacheOf({ scheduler });
    const queries = rowsOf(count).map((row) => cache.query(row.id, () => [row]));
    const lists = queries.map((query) => record(query.items$));
    for (const query of queries) record(query.state$);
    await Promise.all(queries.map((query) => query.load()));
    clockReads = 0;
    const reads = await readsDuring(() => queries.forEach((_, id) => store.update(id, { n: 1 })));
    expect(lists.every((each) => each.length === 2)).toBe(true);
    store.dispose();
    return reads + clockReads;
  };
  expect(await growthOf(measure, 50)).toBeLessThan(12);
});

test.each([true, false])('loadMore reads only its page (watched: %s)', async (isWatched) => {
  const measure = async (count) => {
    const rows = rowsOf(count);
    const query = cacheOf().cache.pages('q', ({ cursor = 0 }) => ({
      rows: rows.slice(cursor, cursor + 100),
      next: cursor + 100 < count ? cursor + 100 : undefined,
    }));
    if (isWatched) query.items$.subscribe();
    const reads = await readsDuring(async () => {
      await query.load();
      while (query.hasMore) await query.loadMore();
    });
    expect(query.items.length).toBe(count);
    return reads;
  };
  expect(await growthOf(measure, 2000)).toBeLessThan(12);
});

test('a long list reads one row for an edit, and none for a refetch that changes nothing', async () => {
  const { cache, store } = cacheOf();
  const rows = rowsOf(10_000);
  const query = cache.query('q', () => rows);
  await query.load();
  const lists = record(query.items$);
  expect(await readsDuring(() => store.update(5000, { n: 1 }))).toBeLessThan(50);
  expect(lists[1][5000]).toEqual({ id: 5000, n: 1 });
  const ofStore = await readsDuring(() => store.receive(rows));
  expect(await readsDuring(() => query.refetch())).toBeLessThan(ofStore + 50);
});

test('a save does not visit the queries that have no includes', async () => {
  const store = storeOf();
  let visits = 0;
  // A query with no options of its own reads the cache's.
  const options = Object.defineProperty({ ttl: MINUTE }, 'includes', { get: () => void visits++ });
  await createCache(store, options)
    .query('q', () => list(1))
    .load();
  expect(visits).toBeGreaterThan(0);
  store.update(1, { n: 1 });
  visits = 0;
  await store.save(() => {});
  expect(visits).toBe(0);
});

test('a loaded query of one row takes under 3 kB', async () => {
  const { cache, store } = cacheOf();
  const count = 5000;
  const fetcher = () => list(1);
  const before = await usedMemory();
  for (let i = 0; i < count; i++) await cache.query(['q', i], fetcher).load();
  const each = ((await usedMemory()) - before) / count;
  expect(each).toBeLessThan(3000);
  store.dispose();
});
