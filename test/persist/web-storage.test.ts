import { JSDOM } from 'jsdom';
import { expect, test, vi } from 'vitest';
import { byFields, createStore } from 'samekey';
import { persist, webStorage } from 'samekey/persist';
import { list } from '../cache/support';
import { ids, rejection, rowsOf, settle, stopClock } from '../support/basics';
import { mediumContract, storageContract } from './contract';
import { codesOf, faultyEquals, open, run } from './support';

const realArea = (storageQuota) =>
  new JSDOM('', { url: 'http://localhost', storageQuota }).window.localStorage;

/** jsdom's Storage walks every item for each write, which is too slow for 100,000 rows. */
function create() {
  const items = new Map();
  let keys;
  const area = {
    get length() {
      return (keys = [...items.keys()]).length;
    },
    key: (index) => keys[index],
    getItem: (key) => items.get(key) ?? null,
    setItem: (key, text) => void items.set(key, text),
    removeItem: (key) => void items.delete(key),
  };
  return {
    area,
    prefix: 'samekey:app:',
    storage: webStorage(area, 'app'),
    dump: () => Object.fromEntries(items),
    load: (records) => Object.entries(records).forEach(([key, text]) => items.set(key, text)),
    async countWrites(action) {
      const setItem = vi.spyOn(area, 'setItem');
      await action();
      return setItem.mock.calls.join().length;
    },
  };
}

storageContract(() => ({ storage: webStorage(realArea(), 'app') }));
mediumContract('web-storage', create);

test('when it is full the store works on, errors$ says so, and edits are written on recovery', async () => {
  const area = realArea(5000);
  const storage = webStorage(area, 'app');
  area.setItem('ballast', 'x'.repeat(4990));
  const app = await open(storage);
  app.store.add({ id: 1 });
  expect((await rejection(app.flush())).message).toMatch(/write to Web Storage "app".*quota/);
  expect([app.store.size, app.errors[0].code]).toEqual([1, 'STORAGE_FAILED']);

  area.removeItem('ballast');
  await expect.poll(() => area.length).toBeTruthy();
  expect((await open(storage)).store.pending().added).toEqual(list(1));
});

test("a log-out whose write finds no room spares the next user's edit when it is repeated", async () => {
  const { area, storage } = create();
  const app = await open(storage);
  const setItem = vi.spyOn(area, 'setItem').mockImplementation(() => expect.unreachable('full'));
  app.store.clear();
  app.store.add({ id: 'own' });
  await rejection(app.flush());
  setItem.mockRestore();

  await run(storage, ({ store }) => store.add({ id: 'next user' }));
  await app.quit();
  expect(ids((await open(storage)).store).sort()).toEqual(['next user', 'own']);
});

test('when it is emptied behind our back, the next edit has the earlier ones written again', async () => {
  const area = realArea();
  const storage = webStorage(area, 'app');
  const app = await open(storage);
  app.store.add({ id: 1 });
  await app.flush();
  area.clear();
  app.store.add({ id: 2 });
  await expect.poll(async () => ids((await open(storage)).store).sort()).toEqual([1, 2]);
});

test.each([
  ['a later run', (tabs) => tabs.forEach(({ store }) => store.dispose())],
  ['the tab that made it', ([, reverter]) => reverter.flush()],
])('a revert of what another tab has saved is still stored after days, for %s', async (_, end) => {
  const wait = stopClock();
  const storage = webStorage(realArea(), 'app');
  const saver = await open(storage);
  saver.store.receive([{ id: 1, title: 'A' }]);
  saver.store.update(1, { title: 'B' });
  await saver.flush();
  const reverter = await open(storage);
  await saver.store.save({ update() {} }).then(saver.flush);
  wait(5);
  reverter.store.update(1, { title: 'A' });
  await settle();
  await end([saver, reverter]);

  wait(3 * 86_400_000);
  await run(storage, () => {});
  expect((await open(storage)).store.pending().modified).toEqual([
    { before: { id: 1, title: 'B' }, after: { id: 1, title: 'A' } },
  ]);
});

test('stored edits come in although the restore fails as it compares two pages', async () => {
  const storage = webStorage(realArea(), 'app');
  const tabs = [await open(storage), await open(storage)];
  for (const { store } of tabs) store.receive([{ id: 0, a: 'odd' }]);
  tabs[0].store.add({ id: 1, a: 'kept' });
  await settle();
  for (const { store } of tabs) store.dispose();

  const app = await open(storage, { store: { equals: faultyEquals } });
  await app.flush();
  expect([app.store.get(1), codesOf(app.errors)]).toEqual([
    { id: 1, a: 'kept' },
    ['STORAGE_FAILED'],
  ]);
});

test.each([false, true])(
  "giving up a removal in a conflict spares another tab's later edit (that is saved: %s)",
  async (isSaved) => {
    const wait = stopClock();
    const storage = webStorage(realArea(), 'app');
    await run(storage, ({ store }) => {
      store.receive([{ id: 1, title: 'A', note: 'old' }]);
      store.remove(1);
      store.receive([{ id: 1, title: 'B', note: 'old' }]);
    });
    const [early, late] = [await open(storage), await open(storage)];
    wait(5);
    early.store.resolve(1, 'remote');
    early.store.update(1, { title: 'mine', note: 'mine' });
    if (isSaved) await early.store.save({ update() {} });
    await early.quit();
    wait(5);
    late.store.resolve(1, 'remote');
    await late.quit();
    expect((await open(storage)).store.get(1)).toEqual({ id: 1, title: 'mine', note: 'mine' });
  },
);

test('a save that was unsure before `persist` was called is still so after a reload', async () => {
  const storage = webStorage(realArea(), 'app');
  const store = createStore({ identity: byFields('id') });
  store.add({ id: -1 });
  await rejection(store.save({ create: () => Promise.reject(new Error('The connection broke')) }));
  await persist(store, { storage }).flush();
  store.dispose();
  expect((await open(storage)).store.saveState(-1).status).toBe('unsure');
});

test('edits get the room that is too small for the cached rows', async () => {
  const storage = webStorage(realArea(5000), 'app');
  const app = await open(storage);
  app.store.receive(rowsOf(1000));
  app.store.update(50, { a: 1 });
  await rejection(app.flush());
  const { store } = await open(storage);
  expect([store.original(50), store.get(50)]).toEqual([{ id: 50 }, { id: 50, a: 1 }]);
});

test('when it is blocked the store works on, and joins what was stored once it is not', async () => {
  const area = realArea();
  await run(webStorage(area, 'app'), ({ store }) => store.add({ id: 1 }));
  const reach = vi.fn(() => expect.unreachable('Access is denied'));
  const app = await open(webStorage(reach, 'app'));
  app.store.add({ id: 2 });
  expect(ids(await app.cache.query('rows', () => list(3)).load())).toEqual([3]);
  expect(codesOf(app.errors)).toContain('STORAGE_FAILED');

  reach.mockReturnValue(area);
  await expect.poll(() => app.store.has(1)).toBeTruthy();
  await app.quit();
  expect(ids((await open(webStorage(area, 'app'))).store).sort()).toEqual([1, 2, 3]);
});

test('a page that dies between any two items leaves a commit whole or absent', async () => {
  const { area, storage, dump } = create();
  const moments = [];
  await run(storage, async ({ store, flush }) => {
    store.receive(rowsOf(3, () => ({ a: 0 })));
    await flush();
    for (const method of ['setItem', 'removeItem']) {
      const real = area[method];
      area[method] = (...args) => (real(...args), moments.push(dump()));
    }
    store.batch(() => [0, 1, 2].forEach((id) => store.update(id, { a: 1 })));
  });
  const outcomes = new Set();
  for (const moment of moments) {
    const crashed = create();
    crashed.load(moment);
    outcomes.add([...(await open(crashed.storage)).store].map(({ a }) => a).join(''));
  }
  expect([...outcomes]).toEqual(['000', '111']);
});

test('names keep apart, even where one starts with another', async () => {
  const area = realArea();
  await run(webStorage(area, 'app:entity'), ({ store }) => store.add({ id: 1 }));
  await run(webStorage(area, 'app'), ({ store }) => store.clear());
  expect((await open(webStorage(area, 'app:entity'))).store.size).toBe(1);
});

test('when it is full, deleting rows makes room for an edit', async () => {
  const area = realArea(20_000);
  const app = await open(webStorage(area, 'app'));
  app.store.receive(rowsOf(50));
  await app.flush();
  const used = Object.entries(area).flat().join('').length;
  area.setItem('ballast', 'x'.repeat(20_000 - used - 20));
  app.store.add({ id: 100 });
  app.store.receive([], { replace: true });
  await app.flush();
  expect(codesOf(app.errors)).toEqual(['STORAGE_FAILED']);
  expect(ids((await open(webStorage(area, 'app'))).store)).toEqual([100]);
});

test('a row that was deleted while the storage was blocked stays deleted', async () => {
  const area = realArea();
  await run(webStorage(area, 'app'), ({ store }) => store.receive(list(1, 2)));
  const reach = vi.fn(() => expect.unreachable('Access is denied'));
  const { store } = await open(webStorage(reach, 'app'));
  store.receiveRemoved([2]);
  reach.mockReturnValue(area);
  await expect.poll(() => store.size).toBeTruthy();
  expect(ids(store)).toEqual([1]);
});
