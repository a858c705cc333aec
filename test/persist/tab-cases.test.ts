// What the user did must outlast other tabs, reloads and a failing disk.
import { JSDOM } from 'jsdom';
import { describe, expect, test, vi } from 'vitest';
import { saveContext } from 'samekey';
import { webStorage } from 'samekey/persist';
import { manual, rowsOf } from '../support/basics';
import { newOrigin, passTurns } from './origin';
import { open, run } from './support';

const TODO = { id: 1, title: 'Old', done: false };
const TICKED = { ...TODO, done: true };
const DRAFT = { id: -1, title: 'New' };

const newLocalStorage = () => new JSDOM('', { url: 'http://localhost' }).window.localStorage;

const calledOnce = (fn) => expect.poll(() => fn.calls.length).toBe(1);

const stateOf = (store, id) => ({
  row: store.get(id),
  isDirty: store.isDirty(id),
  conflicts: store.conflicts(),
});

async function twoTabs(rows = [TODO]) {
  const origin = newOrigin();
  await run(origin.storage, ({ store }) => store.receive(rows));
  const a = await open(origin.storage);
  const b = await open(origin.storage);
  let markCount = 0;

  /** A tab that shows a row which the other received last has heard all that came before it. */
  async function catchUp() {
    for (const [writer, reader] of [
      [a, b],
      [b, a],
      [a, b],
    ]) {
      const mark = { id: `mark ${markCount++}` };
      await writer.flush();
      writer.store.receive([mark]);
      await writer.flush();
      await expect.poll(() => reader.store.has(mark)).toBe(true);
    }
  }

  /** Checks both tabs, and a third that opens afterwards. */
  async function expectEverywhere(read, expected) {
    await catchUp();
    for (const { store } of [a, b, await open(origin.storage)]) {
      await expect.poll(() => read(store)).toEqual(expected);
    }
  }

  return { ...origin, a, b, catchUp, expectEverywhere };
}

describe('a box that is unticked while its tick is being saved', () => {
  const UNTICKED = { row: TODO, isDirty: true, conflicts: [] };

  async function tickSaveAndUntick({ store, flush }) {
    const update = manual();
    store.update(1, { done: true });
    const saving = store.save({ update });
    await calledOnce(update);
    store.update(1, { done: false });
    await flush();
    return async function reply() {
      update.calls[0].resolve(TICKED);
      await saving;
    };
  }

  test.each(['the idle tab', 'both tabs'])(
    'stays unticked when the echo reaches %s',
    async (who) => {
      const { a, b, catchUp, expectEverywhere } = await twoTabs();
      const reply = await tickSaveAndUntick(a);
      await catchUp();
      b.store.receive([TICKED]);
      if (who === 'both tabs') a.store.receive([TICKED]);
      await catchUp();
      await reply();
      await expectEverywhere((store) => stateOf(store, 1), UNTICKED);
    },
  );

  test('stays unticked when the idle tab hears the echo just after the reply', async () => {
    const { a, b, catchUp, expectEverywhere } = await twoTabs();
    const reply = await tickSaveAndUntick(a);
    await catchUp();
    const replied = reply();
    b.store.receive([TICKED]);
    await replied;
    await expectEverywhere((store) => stateOf(store, 1), UNTICKED);
  });

  test('stays unticked through a reload before the reply', async () => {
    const { storage, close } = newOrigin();
    const tab = await open(storage);
    tab.store.receive([TODO]);
    await tickSaveAndUntick(tab);
    await close(tab);

    const { store } = await open(storage);
    expect(store.get(1)).toEqual(TODO);
    store.receive([TICKED]);
    expect(stateOf(store, 1)).toEqual(UNTICKED);
  });
});

test.each([10, 50_000])('an edit after %i rows came is kept if the tab closes', async (count) => {
  const { storage, disk, close } = newOrigin();
  const tab = await open(storage);
  await tab.flush();
  const writesBefore = disk.writeCount;
  tab.store.receive(rowsOf(count, () => ({ title: 'Old' })));
  await expect.poll(() => disk.writeCount).toBeGreaterThan(writesBefore);
  const id = count - 1;
  tab.store.update(id, { title: 'Mine' });
  await close(tab);

  const { store } = await open(storage);
  expect(store.pending().modified).toEqual([
    { before: { id, title: 'Old' }, after: { id, title: 'Mine' } },
  ]);
});

test.each(['hangs', 'is aborted'])("a save that %s holds up no other tab's row", async (fate) => {
  const { a, b, catchUp } = await twoTabs([TODO, { ...TODO, id: 2 }]);
  const hung = manual();
  const controller = new AbortController();
  a.store.update(1, { done: true });
  a.store.save({ update: hung }, { signal: controller.signal }).catch(() => {});
  await calledOnce(hung);
  if (fate === 'is aborted') controller.abort();
  b.store.update(2, { done: true });
  await catchUp();

  const update = vi.fn();
  const resolved = vi.fn();
  b.store.save({ update }, { only: [2] }).then(resolved);
  await expect.poll(() => resolved).toHaveBeenCalled();
  expect([update.mock.calls.length, b.store.isDirty(2)]).toEqual([1, false]);
});

describe('after a reload in the middle of a create', () => {
  async function reloadWhileCreating(saverOf) {
    const { storage, close } = newOrigin();
    const tab = await open(storage);
    const lostReply = manual();
    tab.store.add(DRAFT);
    tab.store.save(saverOf(lostReply)).catch(() => {});
    await calledOnce(lostReply);
    await close(tab);
    return open(storage);
  }

  test('the row is pending and unsure', async () => {
    const { store } = await reloadWhileCreating((create) => ({ create }));
    expect(store.pending().added).toEqual([DRAFT]);
    expect(store.saveState(-1).status).toBe('unsure');
  });

  test('an idempotent saver makes one row, and a later edit follows as an update', async () => {
    const createdByKey = new Map();
    const updates = [];
    const saverOf = (reply) => ({
      idempotent: true,
      create(row) {
        const { key } = saveContext(row);
        if (!createdByKey.has(key)) createdByKey.set(key, { ...row, id: 7 + createdByKey.size });
        return reply(createdByKey.get(key));
      },
      update: (row) => void updates.push(row),
    });
    const { store } = await reloadWhileCreating(saverOf);
    store.update(-1, { title: 'Later' });
    const saver = saverOf((row) => row);
    await store.save(saver);
    await store.save(saver);
    expect([...createdByKey.values()]).toEqual([{ ...DRAFT, id: 7 }]);
    expect([updates, store.isDirty()]).toEqual([[{ id: 7, title: 'Later' }], false]);
  });
});

describe.each(['before', 'after'])("the user's act stands, made just %s", (order) => {
  /** Neither tab has heard of the other's step when it takes its own. */
  async function together(act, news) {
    const steps = order === 'before' ? [act, news] : [news, act];
    await Promise.all(steps.map((step) => step()));
  }

  const pushTo = (tabs, row) => () => tabs.forEach(({ store }) => store.receive([row]));

  test('a push: the revert of an edit', async () => {
    const { a, b, catchUp, expectEverywhere } = await twoTabs();
    a.store.update(1, { title: 'Mine' });
    await catchUp();
    await together(() => a.store.revert(1), pushTo([a, b], TICKED));
    const reverted = { row: TICKED, isDirty: false, conflicts: [] };
    await expectEverywhere((store) => stateOf(store, 1), reverted);
  });

  test('a push: the removal of an edited row', async () => {
    const { a, b, catchUp, expectEverywhere } = await twoTabs();
    a.store.update(1, { title: 'Mine' });
    await catchUp();
    await together(() => a.store.remove(1), pushTo([a, b], TICKED));
    await expectEverywhere((store) => [store.has(1), store.pending().removed], [false, [TICKED]]);
  });

  test('a push: the removal of a row that the server has removed too', async () => {
    const { a, b, catchUp, expectEverywhere } = await twoTabs();
    a.store.update(1, { title: 'Mine' });
    await catchUp();
    await together(
      () => a.store.remove(1),
      () => [a, b].forEach(({ store }) => store.receiveRemoved([1])),
    );
    const gone = { row: undefined, isDirty: false, conflicts: [] };
    await expectEverywhere((store) => stateOf(store, 1), gone);
  });

  test('a reply: the revert of an edit made in flight', async () => {
    const { a, b, catchUp, expectEverywhere } = await twoTabs();
    const update = manual();
    b.store.update(1, { done: true });
    const saving = b.store.save({ update });
    await calledOnce(update);
    b.store.update(1, { title: 'Mine' });
    await catchUp();
    await together(
      () => a.store.revert(1, ['title']),
      () => update.calls[0].resolve(TICKED),
    );
    await saving;
    const reverted = { row: TICKED, isDirty: false, conflicts: [] };
    await expectEverywhere((store) => stateOf(store, 1), reverted);
  });

  test('a reply: the removal of the row that is being created', async () => {
    const { a, b, catchUp, expectEverywhere } = await twoTabs();
    const create = manual();
    const created = { ...DRAFT, id: 7 };
    b.store.add(DRAFT);
    const saving = b.store.save({ create });
    await calledOnce(create);
    await catchUp();
    await together(
      () => a.store.remove(-1),
      () => create.calls[0].resolve(created),
    );
    await saving;
    await expectEverywhere(
      (store) => [store.has(7), store.pending()],
      [false, { added: [], modified: [], removed: [created] }],
    );
  });
});

describe('a pending create that two tabs save', () => {
  const creator = () => vi.fn(async (row) => passTurns(20).then(() => ({ ...row, id: 7 })));

  async function saveBothOnFullDisk() {
    const { a, b, disk, catchUp } = await twoTabs();
    const create = creator();
    a.store.add(DRAFT);
    await catchUp();
    disk.isFull = true;
    const saves = Promise.allSettled([a, b].map(({ store }) => store.save({ create })));
    await expect.poll(() => create.mock.calls.length).toBeGreaterThan(0);
    // The second tab may as well wait until there is room.
    await Promise.race([saves, passTurns(5000)]);
    disk.isFull = false;
    await Promise.all([saves, a.flush(), b.flush()]);
    return { create, errors: [...a.errors, ...b.errors] };
  }

  test('is sent once although the disk is full', async () => {
    const { create } = await saveBothOnFullDisk();
    expect(create).toHaveBeenCalledOnce();
  });

  test('on a full disk gives an error with the reason', async () => {
    const { errors } = await saveBothOnFullDisk();
    expect(errors[0].code).toBe('STORAGE_FAILED');
    expect(errors[0].message).toMatch(/quota|full/i);
  });

  test.each(['at once', 'in turn'])('%s is sent once on Web Storage', async (timing) => {
    newOrigin();
    const storage = webStorage(newLocalStorage(), 'app');
    await run(storage, ({ store }) => store.add(DRAFT));
    const [a, b] = [await open(storage), await open(storage)];
    const create = creator();
    const first = a.store.save({ create });
    if (timing === 'in turn') await first;
    await Promise.all([first, b.store.save({ create })]);
    expect(create).toHaveBeenCalledOnce();
    expect([a.store.isDirty(), b.store.isDirty()]).toEqual([false, false]);
  });
});

describe('after site data is cleared, flush writes again or rejects', () => {
  async function expectHonestFlush(storage, clear, kill) {
    const tab = await open(storage);
    tab.store.receive([TODO]);
    tab.store.add(DRAFT);
    await tab.flush();
    await clear();
    const failure = await tab.flush().catch((error) => error);
    if (failure) return expect(failure.code).toBe('STORAGE_FAILED');
    await kill(tab);
    const { store } = await open(storage);
    expect([store.pending().added, store.get(1)]).toEqual([[DRAFT], TODO]);
  }

  test('in IndexedDB', async () => {
    const { storage, clearSiteData, kill } = newOrigin();
    await expectHonestFlush(storage, clearSiteData, kill);
  });

  test('in Web Storage', async () => {
    const area = newLocalStorage();
    await expectHonestFlush(webStorage(area, 'app'), () => area.clear(), newOrigin().kill);
  });
});
