// On fake-indexeddb, which lets a test reach the connection. test/browsers has the real one.
import 'fake-indexeddb/auto';
import { randomUUID } from 'node:crypto';
import { forceCloseDatabase } from 'fake-indexeddb';
import fc from 'fast-check';
import { deleteDB, openDB } from 'idb';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { createView } from 'samekey';
import { indexedDbStorage } from 'samekey/persist';
import { answer, list, MINUTE, pass } from '../cache/support';
import {
  byId,
  ids,
  manual,
  rejection,
  rowsOf,
  seeded,
  settle,
  stopClock,
  until,
} from '../support/basics';
import { mediumContract, storageContract } from './contract';
import { codesOf, faultyEquals, open, run, start } from './support';

function spy(object, method) {
  const spied = vi.spyOn(object, method);
  onTestFinished(() => spied.mockRestore());
  return spied;
}

function create() {
  const name = randomUUID();
  // The schema of both databases, written out so that the library cannot change it unnoticed.
  const upgrade = (database) => {
    database.createObjectStore('records');
    database.createObjectStore('log', { autoIncrement: true }).add('epoch', 0);
  };
  return {
    name,
    storage: indexedDbStorage(name),
    async dump() {
      const records = [];
      for (const each of [name, `${name}:samekey-2`]) {
        const database = await openDB(each, 1, { upgrade });
        const texts = await database.getAll('records');
        records.push(...(await database.getAllKeys('records')).map((key, i) => [key, texts[i]]));
      }
      return Object.fromEntries(records);
    },
    async load(records) {
      const [first, second] = await Promise.all(
        [name, `${name}:samekey-2`].map((each) => openDB(each, 1, { upgrade })),
      );
      const databaseOf = (key) => (/^(entity|query):/.test(key) ? first : second);
      await Promise.all(
        Object.entries(records).map(([key, text]) => databaseOf(key).put('records', text, key)),
      );
    },
    async countWrites(action) {
      const spies = ['put', 'add'].map((method) => vi.spyOn(IDBObjectStore.prototype, method));
      await action();
      const { length } = JSON.stringify(spies.map(({ mock }) => mock.calls));
      for (const each of spies) each.mockRestore();
      return length;
    },
  };
}

storageContract(create);
mediumContract('indexed-db', create);

test('when the connection is closed under us, the next write reopens it', async () => {
  const { storage } = create();
  const transaction = spy(IDBDatabase.prototype, 'transaction');
  await run(storage, ({ store }) => {
    forceCloseDatabase(transaction.mock.contexts[0]);
    store.add({ id: 1 });
  });
  expect(ids((await open(storage)).store)).toEqual([1]);
});

test('when the database is deleted under us, unsaved edits are written again', async () => {
  const { storage, name } = create();
  const app = await open(storage);
  app.store.add({ id: 1 });
  await app.flush();
  await deleteDB(name);
  app.store.add({ id: 2 });
  await app.flush();
  await expect.poll(async () => ids((await open(storage)).store).sort()).toEqual([1, 2]);
});

test('a write that fails half way stores nothing, and is made again', async () => {
  const { storage, dump } = create();
  const app = await open(storage);
  const add = spy(IDBObjectStore.prototype, 'add').mockImplementation(() => {
    throw new DOMException('The disk is full', 'QuotaExceededError');
  });
  app.store.batch(() => list(1, 2).forEach(app.store.add));
  expect((await rejection(app.flush())).message).toMatch(/disk is full/);
  expect(await dump()).toEqual({});
  add.mockRestore();
  await app.flush();
  expect(ids((await open(storage)).store)).toEqual([1, 2]);
});

test("someone else's database is reported and left alone", async () => {
  const { storage, name } = create();
  const database = await openDB(name, 1, {
    upgrade: (created) => created.createObjectStore('own'),
  });
  expect((await open(storage)).errors[0].message).toMatch(/Choose another name/);
  expect([...database.objectStoreNames]).toEqual(['own']);
});

test('a failed write does not bring back what a write at pagehide has deleted', async () => {
  const page = new EventTarget();
  vi.stubGlobal('addEventListener', page.addEventListener.bind(page));
  const { storage } = create();
  const app = await open(storage);
  const { add } = IDBObjectStore.prototype;
  spy(IDBObjectStore.prototype, 'add').mockImplementationOnce(function () {
    // The key is taken, which aborts the transaction later, as a full disk does.
    return add.call(this, 'fails', 0);
  });
  app.store.add({ id: -1 });
  await settle();
  app.store.remove(-1);
  page.dispatchEvent(new Event('pagehide'));
  await app.quit();
  expect([app.errors.length, (await open(storage)).store.size]).toEqual([1, 0]);
});

test('a flush rejects if the last write of a disposed store fails', async () => {
  const app = await open(create().storage);
  spy(IDBObjectStore.prototype, 'add').mockImplementation(() => {
    throw new DOMException('The disk is full', 'QuotaExceededError');
  });
  app.store.add({ id: 1 });
  const flushing = rejection(app.flush());
  app.dispose();
  expect((await flushing).message).toMatch(/disk is full/);
});

test('an edit on which `equals` throws is reported and left, and holds back no other', async () => {
  const { storage } = create();
  const served = rowsOf(2, () => ({ a: 0 }));
  await run(storage, ({ store }) => {
    store.receive(served);
    store.update(0, { a: 'odd' });
    store.update(1, { a: 'fine' });
  });
  const choosy = await open(storage, { store: { equals: faultyEquals } });
  const shown = [choosy.store.get(1), codesOf(choosy.errors)];
  choosy.store.receive(served);
  await choosy.quit();

  const { store } = await open(storage);
  expect([store.get(0).a, store.get(1).a]).toEqual(['odd', 'fine']);
  expect(shown).toEqual([{ id: 1, a: 'fine' }, ['UNREADABLE_DATA']]);
});

test('stored edits come in although the commit of the restore fails', async () => {
  const { storage } = create();
  await run(storage, ({ store }) => {
    store.receive(rowsOf(2, () => ({ a: 0 })));
    store.update(1, { a: 'kept' });
  });
  const app = start(storage, { store: { equals: faultyEquals } });
  app.store.receive([{ id: 0, a: 'odd' }]);
  await app.flush();
  expect([app.store.get(1), codesOf(app.errors)]).toEqual([
    { id: 1, a: 'kept' },
    ['STORAGE_FAILED'],
  ]);
});

test("a pull that queues behind this tab's own write does not read all records again", async () => {
  const app = await open(create().storage);
  app.store.add({ id: 'first' });
  await app.flush();
  const getAll = spy(IDBObjectStore.prototype, 'getAll');
  const { getAllKeys } = IDBObjectStore.prototype;
  // A long write begins as the pull reads the first database.
  spy(IDBObjectStore.prototype, 'getAllKeys').mockImplementationOnce(function (range) {
    app.store.batch(() => rowsOf(50).forEach(app.store.add));
    return getAllKeys.call(this, range);
  });
  await app.flush();
  expect(new Set(getAll.mock.contexts.map(({ name }) => name))).toEqual(new Set(['log']));
});

test.each([
  ['the reply', (row) => ({ ...row, file: 'url' }), () => {}],
  ['a later row', () => {}, (store) => store.receive([{ id: 1, file: 'url', title: '' }])],
])('an edit is stored once %s has replaced a value that cannot be', async (_, reply, after) => {
  const { storage } = create();
  const app = await open(storage);
  const update = manual();
  app.store.receive([{ id: 1, file: null, title: '' }]);
  app.store.update(1, { file: () => {} });
  const saving = app.store.save({ update });
  await until(() => update.calls.length > 0);
  const sent = app.store.get(1);
  app.store.update(1, { title: 'kept' });
  await answer(update, 0, reply(sent)).then(() => saving);
  after(app.store);
  await app.quit();
  expect((await open(storage)).store.get(1)).toEqual({ id: 1, file: 'url', title: 'kept' });
});

test('a duplicate that could not be stored is forgotten with its create', async () => {
  const app = await open(create().storage);
  const create7 = manual();
  app.store.add({ id: -1, a: 0 });
  const saving = app.store.save({ create: create7 });
  app.store.receive([{ id: 7, a: 0 }]);
  app.store.update(7, { a: () => {} });
  await rejection(app.flush());
  await answer(create7, 0, { id: 7, a: 0 }).then(() => saving);
  app.store.update(7, { a: 1 });
  await expect(app.flush()).resolves.toBeUndefined();
});

describe('after a log-out of the first release, with no newer tab open', () => {
  async function loggedOut() {
    const { storage, name, dump } = create();
    const app = await open(storage);
    app.store.add({ id: 'private' });
    await expect.poll(async () => (await dump()).link).toBeTruthy();
    await app.quit();
    await (await openDB(name)).clear('records');
    return storage;
  }

  test('an edit from before the restore is stored', async () => {
    const storage = await loggedOut();
    const app = start(storage);
    app.store.add({ id: 'early' });
    await app.quit();
    expect(ids((await open(storage)).store)).toEqual(['early']);
  });

  test("the last user's data stays away although the restore fails at first", async () => {
    const storage = await loggedOut();
    const { transaction } = IDBDatabase.prototype;
    let count = 0;
    // The third is the second look at the first database.
    spy(IDBDatabase.prototype, 'transaction').mockImplementation(function (...args) {
      const begun = transaction.apply(this, args);
      if (++count === 3) queueMicrotask(() => begun.abort());
      return begun;
    });
    const app = await open(storage);
    app.store.add({ id: 'next user' });
    await app.quit();
    expect(codesOf(app.errors)).toEqual(['STORAGE_FAILED']);
    expect(ids((await open(storage)).store)).toEqual(['next user']);
  });

  test("the last user's data stays away although it could not be deleted at first", async () => {
    const storage = await loggedOut();
    spy(IDBObjectStore.prototype, 'clear').mockImplementationOnce(() => expect.unreachable('busy'));
    const app = await open(storage);
    for (const id of ['one', 'two']) {
      app.store.add({ id });
      await app.flush();
    }
    await app.quit();
    expect(ids((await open(storage)).store)).toEqual(['one', 'two']);
  });
});

test('a migration of format 1 keeps the order of the rows, however far it gets', async () => {
  const { storage, load } = create();
  const rows = rowsOf(1501);
  const recordOf = ({ id }) => [
    `entity:${String(id).padStart(4, '0')}`,
    `{"format":1,"version":0,"data":[{"original":1,"at":3,"whole":4,"direct":4},{"id":2},${id},0,true]}`,
  ];
  await load(Object.fromEntries(rows.map(recordOf)));

  // The first run has no room for the last of the four pages.
  const { put } = IDBObjectStore.prototype;
  const limited = spy(IDBObjectStore.prototype, 'put').mockImplementation(function (text, key) {
    if (text.includes('"id":1500')) throw new Error('The disk is full');
    return put.call(this, text, key);
  });
  const first = await open(storage);
  await rejection(first.flush());
  first.store.dispose();
  await settle();
  limited.mockRestore();

  await run(storage, ({ store }) => expect(ids(store)).toEqual(ids(rows)));
  expect(ids((await open(storage)).store)).toEqual(ids(rows));
});

test('no page is written ahead of the entry that tells of the same save', async () => {
  const { storage } = create();
  const [app, other] = [await open(storage), await open(storage)];
  const create7 = manual();
  app.store.add({ id: -1 });
  const saving = app.store.save({ create: create7 });
  await until(() => other.store.saveState(-1).status === 'saving');

  // While a pull is reading, one write of the journal begins, and the reply has to wait for the next.
  const { get } = IDBObjectStore.prototype;
  const reading = spy(IDBObjectStore.prototype, 'get').mockImplementation(function (key) {
    if (String(key).startsWith('journal:')) {
      reading.mockRestore();
      app.store.add({ id: 'own' });
      queueMicrotask(() => create7.calls[0].resolve({ id: 7, name: 'created' }));
    }
    return get.call(this, key);
  });
  const put = spy(IDBObjectStore.prototype, 'put');
  other.store.add({ id: 'news' });
  await saving;
  await app.flush();

  const writes = put.mock.calls.filter(([text]) => text.includes('created'));
  expect(writes.map(([, key]) => key.split(':')[0])).toEqual(['journal', 'page']);
});

test('a database that never opens holds up neither queries nor saves for good', async () => {
  vi.stubGlobal('navigator', { locks: { request: async (_name, task) => task() } });
  vi.useFakeTimers();
  onTestFinished(() => vi.useRealTimers());
  spy(indexedDB, 'open').mockImplementation(() => new IDBOpenDBRequest());
  const { store, cache } = start(create().storage);
  store.add({ id: 1 });
  const both = Promise.all([
    cache.query('rows', () => list(2)).load(),
    store.save({ create() {} }),
  ]);
  await pass(MINUTE);
  expect(await both).toMatchObject([list(2), { saved: { added: list(1) } }]);
});

test('a save that never got its turn has failed only in its own tab', async () => {
  const { storage } = create();
  const app = await open(storage);
  app.store.add({ id: -1 });
  await app.quit();

  const neverGranted = manual();
  vi.stubGlobal('navigator', { locks: { request: neverGranted } });
  const waiting = await open(storage);
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'Date'] });
  onTestFinished(() => vi.useRealTimers());
  const saving = rejection(waiting.store.save({ create: () => expect.unreachable() }));
  await until(() => neverGranted.calls.length > 0);
  await pass(MINUTE);
  expect((await saving).failures[0].error.name).toBe('TimeoutError');
  expect(waiting.store.saveState(-1).status).toBe('failed');

  vi.useRealTimers();
  await waiting.quit();
  expect((await open(storage)).store.saveState(-1).status).toBe('idle');
});

describe('two tabs', () => {
  async function tabs(rows = rowsOf(2, () => ({ a: 0, b: 0 }))) {
    const { storage } = create();
    await run(storage, ({ store }) => store.receive(rows));
    const both = [await open(storage), await open(storage)];
    const agreeOn = async (read, expected) => {
      await Promise.all(both.map((tab) => tab.flush()));
      for (const tab of [...both, await open(storage)]) {
        await expect.poll(() => read(tab.store)).toEqual(expected);
      }
    };
    return { left: both[0], right: both[1], storage, agreeOn };
  }

  test('follow edits, reverts, removals and a log-out', async () => {
    const { left, right, agreeOn } = await tabs();
    left.store.update(0, { a: 1 });
    await agreeOn((store) => store.dirtyFields(0), ['a']);
    right.store.revert();
    await agreeOn((store) => store.isDirty(), false);
    left.store.receiveRemoved([0]);
    await agreeOn(ids, [1]);
    right.store.clear();
    await agreeOn(ids, []);
  });

  test('of two edits to one field the later wins, and other fields keep theirs', async () => {
    const wait = stopClock();
    const { left, right, agreeOn } = await tabs();
    right.store.update(0, { a: 'earlier', b: 'kept' });
    await undefined;
    wait(5);
    left.store.update(0, { a: 'later' });
    await agreeOn((store) => store.get(0), { id: 0, a: 'later', b: 'kept' });
  });

  test("one tab's refetch is merged with the other's edit", async () => {
    const { left, right, agreeOn } = await tabs();
    left.store.update(0, { a: 'mine', b: 'mine' });
    right.store.receive([{ id: 0, a: 'theirs', b: 0, c: 1 }]);
    await agreeOn(
      (store) => [store.get(0), store.conflicts()[0]?.paths],
      [{ id: 0, a: 'mine', b: 'mine', c: 1 }, [['a']]],
    );
  });

  test('a row that one tab saves keeps its view key and later edits in the other', async () => {
    const { left, right, agreeOn } = await tabs([]);
    left.store.add({ id: -1, a: 0 });
    await agreeOn(ids, [-1]);
    const view = createView(right.store);
    const key = view.keyOf(view.items[0]);
    await left.store.save({ create: (row) => ({ ...row, id: 7 }) });
    right.store.update(-1, { a: 1 });
    await agreeOn(
      (store) => store.pending().modified,
      [{ before: { id: 7, a: 0 }, after: { id: 7, a: 1 } }],
    );
    expect(view.items.map(view.keyOf)).toEqual([key]);
  });

  test("an edit of a skipped row is merged onto the other tab's newer copy, and outlasts its save", async () => {
    const wait = stopClock();
    const { storage } = create();
    const both = [
      await open(storage, { skip: () => true }),
      await open(storage, { skip: () => true }),
    ];
    for (const [b, { cache, flush }] of both.entries()) {
      await cache
        .query('rows', () => [{ id: 1, a: 0, b }])
        .load()
        .then(flush);
      wait(1);
    }
    both[0].store.update(1, { a: 1 });
    const merged = { id: 1, a: 1, b: 1 };
    for (const { store } of both) await expect.poll(() => store.get(1)).toEqual(merged);
    await both[0].store.save({ update() {} });
    for (const { store } of both) await expect.poll(() => store.original(1)).toEqual(merged);
  });

  test("a log-out also ends the other tab's saves and requests", async () => {
    const { left, right, agreeOn } = await tabs();
    const [create, fetcher] = [manual(), manual()];
    left.store.add({ id: -1 });
    const saving = left.store.save({ create });
    const loading = rejection(left.cache.query('rows', fetcher).load());
    await agreeOn((store) => store.size, 3);
    right.store.clear();
    await loading;
    await answer(create, 0, { id: 7 }).then(() => saving);
    await answer(fetcher, 0, list(8));
    right.store.add({ id: 'next user' });
    await agreeOn((store) => [ids(store), store.pending().removed], [['next user'], []]);
  });

  test("a log-out that fails on the first database spares the next user's edit when it is repeated", async () => {
    const { left, right, agreeOn } = await tabs();
    const { clear } = IDBObjectStore.prototype;
    const failing = spy(IDBObjectStore.prototype, 'clear').mockImplementation(function () {
      if (!this.transaction.db.name.endsWith(':samekey-2')) throw new Error('It is busy');
      return clear.call(this);
    });
    left.store.clear();
    await rejection(left.flush());
    await expect.poll(() => right.store.size).toBe(0);
    right.store.add({ id: 'next user' });
    await right.flush();

    failing.mockRestore();
    await agreeOn(ids, ['next user']);
  });

  /** Opens a tab that hears of no write until `wake` is called. */
  async function sleepingTab(storage, options) {
    let wake;
    const listen = spy(BroadcastChannel.prototype, 'addEventListener');
    listen.mockImplementation((_, listener) => (wake = listener));
    const tab = await open(storage, options);
    listen.mockRestore();
    return { ...tab, wake };
  }

  /** Makes more writes than the log keeps. */
  async function outrunLog({ store, flush }, id) {
    for (let count = 0; count < 250; count++) {
      store.upsert({ id, count });
      await flush();
    }
  }

  test('a tab that has slept through a log-out and many writes still follows it', async () => {
    const { storage } = create();
    await run(storage, ({ store }) => store.receive(list('private')));
    const sleeper = await sleepingTab(storage);
    sleeper.store.add({ id: 'draft' });
    await sleeper.flush();
    await run(storage, async (app) => {
      app.store.clear();
      await outrunLog(app, 'next user');
    });

    sleeper.wake();
    await expect.poll(() => ids(sleeper.store)).toEqual(['next user']);
    await sleeper.flush();
    expect(ids((await open(storage)).store)).toEqual(['next user']);
  });

  test.each(['its own', "another tab's"])(
    'a tab that falls far behind does not follow %s earlier log-out again',
    async (whose) => {
      const { storage } = create();
      const sleeper = await sleepingTab(storage);
      if (whose === 'its own') sleeper.store.clear();
      else await run(storage, ({ store }) => store.clear());
      await sleeper.flush();
      sleeper.store.add({ id: 'draft' });
      await sleeper.flush();
      await run(storage, (app) => outrunLog(app, 'other'));

      sleeper.wake();
      await expect.poll(() => ids(sleeper.store)).toEqual(['draft', 'other']);
      await sleeper.flush();
      expect(ids((await open(storage)).store).sort()).toEqual(['draft', 'other']);
    },
  );

  async function editAfterFailedPull(sleeper) {
    sleeper.wake();
    await expect.poll(() => codesOf(sleeper.errors)).toEqual(['STORAGE_FAILED']);
    sleeper.store.update(0, { b: 'too' });
    await sleeper.quit();
  }

  test('a tab that fails to take in a whole pull deletes no edit of it', async () => {
    const { left, right, storage } = await tabs();
    const version = ({ id }) => (id === 'odd' ? expect.unreachable('a bug') : 0);
    const sleeper = await sleepingTab(storage, { store: { version } });
    // Two pages then hold the row, and their versions are compared.
    for (const { store } of [left, right]) store.receive(list('odd'));
    left.store.update(0, { a: 'kept' });
    await Promise.all([left.quit(), right.quit()]);

    await editAfterFailedPull(sleeper);
    expect((await open(storage)).store.get(0)).toEqual({ id: 0, a: 'kept', b: 'too' });
  });

  test('an edit that has ended in a pull that fails does so with the next', async () => {
    const { left, right, storage } = await tabs();
    await right.quit();
    left.store.add({ id: -1 });
    await left.flush();
    const sleeper = await sleepingTab(storage, { store: { equals: faultyEquals } });
    left.store.receive([{ id: 1, a: 'odd', b: 0 }]);
    await left.flush();
    // On a full disk the entry of a withdrawn create goes with no successor.
    const put = spy(IDBObjectStore.prototype, 'put').mockImplementation(() =>
      expect.unreachable('full'),
    );
    left.store.remove(-1);
    await rejection(left.flush());
    left.store.dispose();
    await settle();
    put.mockRestore();

    sleeper.wake();
    await expect.poll(() => codesOf(sleeper.errors)).toEqual(['STORAGE_FAILED']);
    await sleeper.flush();
    expect(sleeper.store.pending().added).toEqual([]);
  });

  test('a pull that fails after an edit was merged leaves no claim to that edit', async () => {
    const { left, right, storage } = await tabs();
    const equals = (x, y) =>
      [x.a, y.a].includes('odd') ? expect.unreachable('a bug') : x.a === y.a && x.b === y.b;
    await right.quit();
    const sleeper = await sleepingTab(storage, { store: { equals } });
    left.store.update(0, { a: 'kept' });
    left.store.receive([{ id: 1, a: 'odd', b: 0 }]);
    await left.quit();

    await editAfterFailedPull(sleeper);
    expect((await open(storage)).store.get(0)).toEqual({ id: 0, a: 'kept', b: 'too' });
  });

  /** `right` is updating the duplicate when it hears of the id. Returns the way to answer that update. */
  async function hearOfIdWhileSaving(left, right) {
    const [create7, update] = [manual(), manual()];
    const creating = left.store.save({ create: create7 });
    await until(() => right.store.saveState(-1).status === 'saving');
    right.store.receive([{ id: 7, a: 0 }]);
    right.store.update(7, { a: 1 });
    const updating = right.store.save({ update }, { only: [7] });
    await until(() => update.calls.length > 0);
    await answer(create7, 0, { id: 7, a: 0 }).then(() => creating);
    await left.flush().then(right.flush);
    return () => answer(update, 0, { id: 7, a: 1 }).then(() => updating);
  }

  test('a new row stays in a tab that is saving its duplicate when the other hears the id', async () => {
    const { left, right, agreeOn } = await tabs([]);
    left.store.add({ id: -1, a: 0 });
    await until(() => right.store.has(-1));
    const view = createView(right.store);
    const key = view.keyOf(view.items[0]);
    const answerUpdate = await hearOfIdWhileSaving(left, right);
    await answerUpdate();

    await agreeOn((store) => [[...store], store.isDirty()], [[{ id: 7, a: 1 }], false]);
    expect([view.items.map(view.keyOf), right.store.get(-1)]).toEqual([[key], { id: 7, a: 1 }]);
  });

  test('an entry that has waited for a reply and then cannot be taken in is reported', async () => {
    const { left, storage } = await tabs([]);
    let isBroken = false;
    const equals = (x, y) => (isBroken ? expect.unreachable('a bug') : x.a === y.a);
    const right = await open(storage, { store: { equals } });
    left.store.add({ id: -1, a: 0 });
    const answerUpdate = await hearOfIdWhileSaving(left, right);

    right.store.update(7, { a: 2 });
    right.store.saveState$(7).subscribe(({ status }) => (isBroken = status !== 'saving'));
    await answerUpdate();
    expect(right.errors.map(({ message }) => message)).toContainEqual(
      expect.stringMatching(/read from.*a bug/),
    );

    isBroken = false;
    await right.flush();
    expect([...right.store]).toEqual([{ id: 7, a: 2 }]);
  });

  test('a create that one tab takes back as the other saves it becomes a pending removal', async () => {
    const { left, right, agreeOn } = await tabs([]);
    left.store.add({ id: -1 });
    await agreeOn(ids, [-1]);
    await left.store.save({ create: () => ({ id: 7 }) });
    right.store.remove(-1);
    await agreeOn((store) => [store.size, store.pending().removed], [0, list(7)]);
  });

  test('a create that was saved stops being pending although the disk is full', async () => {
    const { left, right, agreeOn } = await tabs([]);
    left.store.add({ id: -1 });
    await agreeOn(ids, [-1]);
    const put = spy(IDBObjectStore.prototype, 'put').mockImplementation(() =>
      expect.unreachable('full'),
    );
    await left.store.save({ create: () => ({ id: 7 }) });
    await expect.poll(() => right.store.isDirty()).toBe(false);
    put.mockRestore();
    await agreeOn((store) => [ids(store), store.isDirty()], [[7], false]);
  });

  test('an older app keeps showing, but does not send, a create that a newer one has taken over', async () => {
    const { storage } = create();
    const older = await open(storage);
    older.store.add({ id: -1 });
    await older.flush();
    await run(storage, () => {}, { version: 1, migrate: (row) => row });
    await expect.poll(() => older.errors.length).toBeTruthy();
    const { failures } = await rejection(older.store.save({ create: () => expect.unreachable() }));
    expect([ids(older.store), failures[0].error.code]).toEqual([[-1], 'VERSION_MISMATCH']);
  });

  describe('of which the newer has renamed a field', () => {
    const renaming = { version: 1, migrate: ({ name, ...rest }) => ({ ...rest, title: name }) };

    /** Both have the row before either writes, as the older cannot read what the newer does. */
    async function olderAndNewer() {
      const wait = stopClock();
      const { storage } = create();
      await run(storage, ({ store }) => store.receive([{ id: 1, name: '', other: '' }]));
      const older = await sleepingTab(storage);
      const newer = await open(storage, renaming);
      const edit = async ({ store }, change) => {
        wait(5);
        store.update(1, change);
        await settle();
      };
      const stored = async () => {
        await older.flush().then(newer.quit);
        return (await open(storage, renaming)).store.get(1);
      };
      return { older, newer, edit, stored };
    }

    test.each([true, false])(
      "the older's later edit wins (the other is saved: %s)",
      async (isSaved) => {
        const { older, newer, edit, stored } = await olderAndNewer();
        await edit(newer, { title: 'earlier' });
        if (isSaved) await newer.store.save({ update() {} });
        await edit(older, { name: 'later' });
        expect((await stored()).title).toBe('later');
      },
    );

    test("the older's earlier edit loses, although it has edited another field since", async () => {
      const { older, newer, edit, stored } = await olderAndNewer();
      await edit(older, { name: 'earlier' });
      await edit(newer, { title: 'later' });
      await edit(older, { other: 'kept' });
      expect(await stored()).toEqual({ id: 1, title: 'later', other: 'kept' });
    });
  });

  test('a create that another tab has replaced with an unreadable record is held back', async () => {
    const { storage } = create();
    const revive = (row) => (row.isOdd ? expect.unreachable('a bug') : row);
    const choosy = await open(storage, { revive });
    choosy.store.add({ id: -1 });
    await choosy.flush();
    await run(storage, ({ store }) => store.update(-1, { isOdd: true }));
    await expect.poll(() => choosy.errors.length).toBeTruthy();
    const { failures } = await rejection(choosy.store.save({ create: () => expect.unreachable() }));
    expect([ids(choosy.store), failures[0].error.code]).toEqual([[-1], 'UNREADABLE_DATA']);

    // Once the other tab has created it, and it can be read again, it is a row like any other.
    await run(storage, ({ store }) => {
      store.update(-1, { isOdd: false });
      return store.save({ create: (row) => ({ ...row, id: 7 }) });
    });
    await expect.poll(() => ids(choosy.store)).toEqual([7]);
    choosy.store.update(7, { a: 1 });
    const { saved } = await choosy.store.save({ update() {} });
    expect(saved.modified).toHaveLength(1);
  });

  describe('while one holds a value that cannot be stored', () => {
    const unstorable = () => {};

    async function withUnstorable(tab, id) {
      tab.store.update(id, { a: unstorable });
      expect((await rejection(tab.flush())).code).toBe('STORAGE_FAILED');
    }

    test.each([
      ['corrected', 'fine'],
      ['taken back', 0],
    ])("the other's edit outlasts that value being %s", async (_, a) => {
      const { left, right, agreeOn } = await tabs();
      await withUnstorable(left, 0);
      right.store.batch(() => {
        right.store.update(0, { b: 'theirs' });
        right.store.add({ id: 'mark' });
      });
      await expect.poll(() => left.store.has('mark')).toBe(true);
      const shown = left.store.get(0);

      left.store.update(0, { a });
      await agreeOn((store) => store.get(0), { id: 0, a, b: 'theirs' });
      expect(shown).toEqual({ id: 0, a: unstorable, b: 'theirs' });
    });

    test("that value outlasts the other's create, and is then sent as an update", async () => {
      const { left, right, agreeOn } = await tabs([]);
      left.store.add({ id: -1, a: 0 });
      await agreeOn(ids, [-1]);
      await withUnstorable(left, -1);
      await right.store.save({ create: (row) => ({ ...row, id: 7 }) });
      await expect.poll(() => ids(left.store)).toEqual([7]);
      expect(left.store.pending()).toEqual({
        added: [],
        modified: [{ before: { id: 7, a: 0 }, after: { id: 7, a: unstorable } }],
        removed: [],
      });
    });

    test("that value, in a duplicate, outlasts the other's create", async () => {
      const { left, right } = await tabs([]);
      const create7 = manual();
      right.store.add({ id: -1, a: 0 });
      const saving = right.store.save({ create: create7 });
      await until(() => left.store.saveState(-1).status === 'saving');
      left.store.receive([{ id: 7, a: 0 }]);
      await withUnstorable(left, 7);

      await answer(create7, 0, { id: 7, a: 0 }).then(() => saving);
      await expect.poll(() => left.store.size).toBe(1);
      expect(left.store.get(7)).toEqual({ id: 7, a: unstorable });
    });

    test("that value outlasts the other's save of an earlier edit", async () => {
      const { left, right, agreeOn } = await tabs();
      left.store.update(0, { a: 'earlier' });
      await agreeOn((store) => store.get(0).a, 'earlier');
      await withUnstorable(left, 0);
      await right.store.save({ update() {} });
      await expect.poll(() => left.store.original(0).a).toBe('earlier');
      expect([left.store.get(0).a, left.store.conflicts()]).toEqual([unstorable, []]);
    });
  });

  test("one tab's fetch is a hit in the other", async () => {
    const { left, right } = await tabs([]);
    const query = right.cache.query('rows', () => []);
    await left.cache.query('rows', () => list(2, 1)).load();
    await expect.poll(() => query.state.stale).toBe(false);
    expect(ids(await query.load())).toEqual([2, 1]);
  });

  test('in any interleaving they end alike, each with its own last edits', async () => {
    const step = fc.tuple(
      fc.nat(1),
      fc.constantFrom('edit', 'edit', 'add', 'receive', 'wait', 'wait', 'unstorable'),
      fc.nat(2),
    );
    await fc.assert(
      fc.asyncProperty(fc.array(step, { maxLength: 25, size: 'max' }), async (steps) => {
        const served = rowsOf(3, () => ({ left: 0, right: 0, server: 0 }));
        const expected = byId(structuredClone(served));
        const { agreeOn, ...both } = await tabs(structuredClone(served));
        const corrections = [];
        for (const [n, [side, action, id]] of steps.entries()) {
          const name = side ? 'right' : 'left';
          const { store } = both[name];
          if (action === 'edit') store.update(id, { [name]: (expected.get(id)[name] = n + 1) });
          else if (action === 'add') expected.set(10 + n, store.add({ id: 10 + n }));
          else if (action === 'unstorable') {
            const field = `${name} file`;
            store.update(id, { [field]: () => {} });
            corrections.push(() => store.update(id, { [field]: (expected.get(id)[field] = n) }));
          } else if (action === 'receive') {
            // The later word is told by the clock.
            for (const now = Date.now(); Date.now() === now;);
            store.receive([{ ...served[id], server: (expected.get(id).server = n + 1) }]);
          } else for (let i = 0; i <= id * 2; i++) await new Promise(setImmediate);
        }
        for (const correct of corrections) correct();
        await agreeOn(byId, expected);
        for (const { store } of [both.left, both.right]) store.dispose();
      }),
      seeded(100),
    );
  });
});
