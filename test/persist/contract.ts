// What every storage must do. `create` gives `{ storage }` for an empty one, and where its medium
// can be reached also `dump()` and `load(records)`, which go round the library.
import { readFileSync } from 'node:fs';
import { expect, test, vi } from 'vitest';
import { byFields, byKey, caseInsensitive } from 'samekey';
import { list, MINUTE } from '../cache/support';
import { byId, ids, manual, rejection, rowsOf, settle, stopClock } from '../support/basics';
import { expectSample, SAMPLE_TIME, writeSample } from './sample';
import { codesOf, open, run, start } from './support';

export function storageContract(create) {
  test('originals, edits, conflicts and queries come back', async () => {
    const { storage } = await create();
    await run(storage, writeSample);
    await expectSample(await open(storage));
  });

  test('a restored edit can be saved, and then comes back clean under its real id', async () => {
    const { storage } = await create();
    await run(storage, ({ store }) => store.add({ id: -1, a: 1 }));
    await run(storage, ({ store }) => store.save({ create: (row) => ({ ...row, id: 7 }) }));
    const { store } = await open(storage);
    expect([store.toArray(), store.isDirty()]).toEqual([[{ id: 7, a: 1 }], false]);
  });

  test('the TTL runs on across a reload, and load waits for the restore', async () => {
    const wait = stopClock();
    const { storage } = await create();
    const fetcher = vi.fn(() => list(2, 1));
    const load = ({ cache }) => cache.query(['rows', { a: 1, b: new Date(0) }], fetcher).load();
    await run(storage, load);
    wait(MINUTE - 1);
    const second = start(storage);
    expect(ids(await load(second))).toEqual([2, 1]);
    expect(fetcher).toHaveBeenCalledTimes(1);
    await second.quit();
    wait(1);
    await load(start(storage));
    expect(fetcher).toHaveBeenCalledTimes(2);
  });

  test.each(['before', 'after'])('an invalidation %s a reload holds', async (when) => {
    const { storage } = await create();
    await run(storage, async ({ cache }) => {
      await cache.query(['rows', 1], () => list(1)).load();
      if (when === 'before') await cache.invalidate(['rows']);
    });
    const { cache } = start(storage);
    if (when === 'after') void cache.invalidate(['rows']);
    expect(ids(await cache.query(['rows', 1], () => list(2)).load())).toEqual([2]);
  });

  test('meta and the query of one entity come back', async () => {
    const { storage } = await create();
    const fetcher = vi.fn(() => ({ rows: list(1), meta: { total: 7 } }));
    const fetchOne = vi.fn(() => ({ id: 2 }));
    const load = async ({ cache }) => {
      const query = cache.query('rows', fetcher);
      return [await query.load(), query.meta, await cache.entity(2, fetchOne).load()];
    };
    await run(storage, load);
    expect(await load(start(storage))).toEqual([list(1), { total: 7 }, { id: 2 }]);
    expect([fetcher.mock.calls.length, fetchOne.mock.calls.length]).toEqual([1, 1]);
  });

  test('a paged query goes on from its cursor', async () => {
    const { storage } = await create();
    const fetchPage = vi.fn(({ cursor = 0 }) => ({ rows: list(cursor), next: cursor + 1 }));
    const twoMore = async ({ cache }) => {
      const pages = cache.pages('rows', fetchPage);
      await pages.load();
      return pages.loadMore();
    };
    await run(storage, twoMore);
    expect(ids(await twoMore(start(storage)))).toEqual([0, 1, 2]);
    expect(fetchPage).toHaveBeenCalledTimes(3);
  });

  test('what the store learns before ready is not overwritten, and no edit is lost', async () => {
    const { storage } = await create();
    await run(storage, ({ store }) => {
      store.receive(rowsOf(4, () => ({ a: 'old', b: 'old' })));
      store.update(1, { b: 'stored edit' });
    });
    const app = start(storage);
    app.store.receive([0, 1].map((id) => ({ id, a: 'new', b: 'old' })));
    app.store.receiveRemoved([2]);
    app.store.receive([{ id: 3, a: 'new' }], { partial: true });
    app.store.add({ id: 4 });
    await app.ready;
    const expected = byId([
      { id: 0, a: 'new', b: 'old' },
      { id: 1, a: 'new', b: 'stored edit' },
      { id: 3, a: 'new', b: 'old' },
      { id: 4 },
    ]);
    expect(byId(app.store)).toEqual(expected);
    await app.quit();
    const { store } = await open(storage);
    expect([byId(store), store.dirtyFields(1)]).toEqual([expected, ['b']]);
  });

  test('after a reload in the middle of a save the edit is back, dirty', async () => {
    const { storage } = await create();
    await run(storage, async ({ store }) => {
      const update = manual();
      store.receive([{ id: 1, a: 1 }]);
      store.update(1, { a: 2 });
      void store.save({ update });
      await settle();
      expect(update.calls).toHaveLength(1);
    });
    const { store } = await open(storage);
    expect(store.pending().modified).toEqual([{ before: { id: 1, a: 1 }, after: { id: 1, a: 2 } }]);
  });

  test('a commit is written soon, with no flush', async () => {
    const { storage } = await create();
    (await open(storage)).store.add({ id: 1 });
    await expect.poll(async () => (await open(storage)).store.size).toBe(1);
  });

  test('two writers that never saw each other keep all their rows and edits', async () => {
    const { storage } = await create();
    await run(storage, ({ store }) => store.receive([{ id: 0, a: 0, b: 0 }]));
    const apps = [await open(storage), await open(storage)];
    apps.forEach(({ store }, i) => {
      store.add({ id: i + 1 });
      store.update(0, { ['ab'[i]]: 1 });
    });
    await Promise.all(apps.map((app) => app.quit()));
    expect(byId((await open(storage)).store)).toEqual(byId([{ id: 0, a: 1, b: 1 }, ...list(1, 2)]));
  });

  test('a skipped query is not stored, nor its rows unless they are edited or listed elsewhere', async () => {
    const { storage } = await create();
    const options = { skip: ([name]) => name === 'huge' };
    await run(
      storage,
      async ({ store, cache, flush }) => {
        await cache.query('huge', () => list(1, 2, 3)).load();
        await flush();
        await cache.query('small', () => list(2)).load();
        store.update(3, { a: 1 });
      },
      options,
    );
    const { store, cache } = await open(storage, options);
    expect(ids(await cache.query('small', () => []).load())).toEqual([2]);
    expect([ids(store).sort(), store.dirtyFields(3)]).toEqual([[2, 3], ['a']]);
    expect(await cache.query('huge', () => []).load()).toEqual([]);
  });

  test('revive gives back class instances, on both sides of an edit', async () => {
    class Todo {
      constructor(fields) {
        Object.assign(this, fields);
      }
    }
    const { storage } = await create();
    await run(storage, ({ store }) => {
      store.receive([new Todo({ id: 1, a: 1 })]);
      store.update(1, { a: 2 });
    });
    const { store } = await open(storage, { revive: (fields) => new Todo(fields) });
    expect([store.original(1), store.get(1)]).toStrictEqual(
      [1, 2].map((a) => new Todo({ id: 1, a })),
    );
  });

  test.each([
    ['two fields', byFields({ name: caseInsensitive, id: byKey((id) => id) })],
    ['a key function', byKey(({ name }) => name)],
    ['a constant hash', { hash: () => 1, equals: (a, b) => a.name === b.name }],
  ])('an identity of %s keeps its rows apart and in their lists', async (_, identity) => {
    const { storage } = await create();
    const rows = ['b|c', '__proto__', 'a'].map((name) => ({ id: 1, name }));
    await run(storage, ({ cache }) => cache.query('rows', () => rows).load(), {
      store: { identity },
    });
    const { cache } = start(storage, { store: { identity } });
    expect(await cache.query('rows', () => []).load()).toEqual(rows);
  });

  test('version 2, then an app at version 1, then 2 again: the data is whole', async () => {
    const { storage } = await create();
    await run(storage, writeSample, { version: 2 });
    const older = await open(storage, { version: 1, migrate: (row) => row });
    expect([older.store.size, codesOf(older.errors)]).toEqual([
      0,
      expect.arrayContaining(['VERSION_MISMATCH']),
    ]);
    older.store.receive([{ id: 2, title: 'as the old app sees it' }]);
    await older.quit();
    await expectSample(await open(storage, { version: 2, migrate: (row) => row }));
  });

  test('older data waits for a migration, which is applied to both sides and once', async () => {
    const { storage } = await create();
    await run(storage, ({ store }) => {
      store.receive([{ id: 1, name: 'a' }]);
      store.update(1, { name: 'b' });
    });
    await run(storage, ({ errors }) => expect(errors[0].message).toMatch(/Pass migrate/), {
      version: 1,
    });
    const broken = () => expect.unreachable('a bug');
    await run(storage, ({ errors }) => expect(errors[0].message).toMatch(/a bug/), {
      version: 1,
      migrate: broken,
    });
    const migrate = ({ id, name }, from) => ({ id, title: `${name}${from}` });
    await run(storage, () => {}, { version: 1, migrate });
    const { store, errors } = await open(storage, { version: 1 });
    expect([store.original(1).title, store.get(1).title, errors]).toEqual(['a0', 'b0', []]);
  });

  test('a log-out also deletes what this writer has never read', async () => {
    const { storage } = await create();
    const app = await open(storage);
    await run(storage, writeSample);
    app.store.clear();
    await app.quit();
    expect((await open(storage)).store.size).toBe(0);
  });

  test('a log-out just before leaving does not wait for the restore', async () => {
    const { storage } = await create();
    await run(storage, writeSample);
    const app = start(storage);
    app.store.clear();
    app.dispose();
    await expect.poll(async () => (await open(storage)).store.size).toBe(0);
  });

  test('a stored list shows what was saved since', async () => {
    const { storage } = await create();
    await run(storage, async ({ store, cache, flush }) => {
      await cache
        .query('rows', () => list(1, 2))
        .load()
        .then(flush);
      store.update(1, { a: 1 });
      store.remove(2);
      await store.save({ update() {}, remove() {} });
    });
    expect(
      await start(storage)
        .cache.query('rows', () => [])
        .load(),
    ).toEqual([{ id: 1, a: 1 }]);
  });

  test('an entity that cannot be stored is named, and holds back no other', async () => {
    const { storage } = await create();
    const app = await open(storage);
    app.store.receive([{ id: 1, callback() {} }, { id: 2 }]);
    expect((await rejection(app.flush())).message).toMatch(/Entity 1 cannot be stored/);
    expect(ids((await open(storage)).store)).toEqual([2]);
    app.store.remove(1);
    app.store.receiveRemoved([1]);
    await app.flush();
  });

  test.each(['before', 'after'])(
    'a log-out %s ready leaves nothing of the old user',
    async (when) => {
      const { storage } = await create();
      await run(storage, writeSample);
      const app = when === 'before' ? start(storage) : await open(storage);
      app.cache.clear();
      app.store.add({ id: 99 });
      await app.quit();
      const { store, cache } = await open(storage);
      expect(await cache.query(['todos', { open: true }], () => []).load()).toEqual([]);
      expect([ids(app.store), ids(store)]).toEqual([[99], [99]]);
    },
  );
}

/** For the storages that outlive the process. */
export function mediumContract(name, create) {
  test.each([1, 2])(
    'format %i opens whole, and again once it has been written back',
    async (format) => {
      stopClock(SAMPLE_TIME + 1000);
      const { storage, load } = await create();
      await load(
        JSON.parse(
          readFileSync(new URL(`fixtures/format-${format}-${name}.json`, import.meta.url), 'utf8'),
        ),
      );
      await run(storage, expectSample);
      await expectSample(await open(storage));
    },
  );

  const spoilings = (newer) => [
    ['cut off', 'UNREADABLE_DATA', (text) => text.slice(0, -9)],
    ['not a record', 'UNREADABLE_DATA', (text) => text.replace(/"data":.*/, '"data":[{}]}')],
    ['without an identity', 'UNREADABLE_DATA', (text) => text.replaceAll('"id"', '"di"')],
    [
      'of a newer format',
      'VERSION_MISMATCH',
      (text) => text.replace(/"format":\d/, `"format":${newer}`),
    ],
  ];

  /** Spoils the record that holds the entity 'middle'. It must be reported, and left as it is. */
  async function expectLeft({ storage, dump, load }, code, spoil) {
    const [key, text] = Object.entries(await dump()).find(([, each]) => each.includes('middle'));
    await load({ [key]: spoil(text) });
    await run(storage, ({ store, errors }) => {
      expect([ids(store), codesOf(errors)]).toEqual([['good', 'fine'], [code]]);
      store.receive(list('middle'), { replace: true });
    });
    expect((await dump())[key]).toBe(spoil(text));
  }

  test.each(spoilings(3))(
    'of three edits, the one that is %s is reported and left',
    async (_, code, spoil) => {
      const medium = await create();
      await run(medium.storage, ({ store }) =>
        list('good', 'middle', 'fine').forEach((row) => store.add(row)),
      );
      await expectLeft(medium, code, spoil);
    },
  );

  test.each(spoilings(3))('a page that is %s is reported and left', async (_, code, spoil) => {
    const medium = await create();
    await run(medium.storage, ({ store }) => {
      store.receive(list('middle'));
      list('good', 'fine').forEach((row) => store.add(row));
    });
    await expectLeft(medium, code, spoil);
  });

  test.each(spoilings(2))(
    'of three records of format 1, the one that is %s is reported and left',
    async (_, code, spoil) => {
      const medium = await create();
      const recordOf = (id, i) => [
        `${medium.prefix ?? ''}entity:${i}`,
        `{"format":1,"version":0,"data":[{"original":1,"at":3,"whole":4,"direct":4},{"id":2},"${id}",0,true]}`,
      ];
      await medium.load(Object.fromEntries(['good', 'middle', 'fine'].map(recordOf)));
      await expectLeft(medium, code, spoil);
    },
  );

  test('a row that cannot be migrated costs no other row of its page', async () => {
    const { storage } = await create();
    await run(storage, ({ store }) => store.receive(list('good', 'middle', 'fine')));
    const choosy = (row) => (row.id === 'middle' ? expect.unreachable('a bug') : row);
    await run(storage, ({ store }) => expect(ids(store)).toEqual(['good', 'fine']), {
      version: 1,
      migrate: choosy,
    });
    const { store } = await open(storage, { version: 1, migrate: (row) => row });
    expect(ids(store).sort()).toEqual(['fine', 'good', 'middle']);
  });

  test('one edit writes as many bytes among 100,000 rows as among 10', async () => {
    const bytesOfAnEdit = async (count) => {
      const { storage, countWrites } = await create();
      const app = await open(storage);
      await app.cache.query('rows', () => rowsOf(count, () => ({ a: 1 }))).load();
      await app.flush();
      const written = await countWrites(() => (app.store.update(5, { a: 2 }), app.flush()));
      await app.quit();
      return written;
    };
    const few = await bytesOfAnEdit(10);
    expect(few).toBeGreaterThan(100);
    // Ids and keys differ in length by a few characters.
    expect(await bytesOfAnEdit(100_000)).toBeLessThan(few * 1.5);
  });
}
