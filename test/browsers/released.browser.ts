// The first release, built from its commit, before and beside today's code.
import { beforeAll, describe, expect, test } from 'vitest';
import {
  add,
  boot,
  deleteSiteData,
  idsIn,
  openApp,
  outcomeIn,
  pendingIn,
  receive,
  reloadApp,
  STORAGES,
} from './app';
import { describeInEngine } from './driver';
import { bundleCommit } from './driver/bundles';
import { todoServer } from './todo-server';

const FIRST_RELEASE = '67fd003';
const MOST_KILLS = 6;

/** In a page: rows, a query, and every kind of edit and conflict. */
async function writeSample() {
  const todo = (id, title) => ({ id, title, due: new Date(id), tags: new Set([id]) });
  const listed = Array.from({ length: 600 }, (_, i) => todo(700 - i, 'listed'));
  await cache.query(['todos', { open: true }], () => listed).load();
  store.receive([1, 2, 3, 4, 5].map((id) => todo(id, 'old')));
  store.update(700, { title: 'edited' });
  store.remove(699);
  store.remove(1);
  for (const id of [2, 3]) store.update(id, { title: 'mine' });
  store.remove(4);
  store.receive([todo(2, 'theirs'), todo(4, 'theirs')]);
  store.receiveRemoved([3]);
  store.add(todo(-1, 'added'));
  await stored.flush();
}

/** In a page: all that `writeSample` left, as the user would see it. */
async function readSample() {
  const idOf = (each) => (each.after ?? each.local ?? each.original ?? each).id;
  const sorted = (all) => [...all].sort((a, b) => idOf(a) - idOf(b));
  const { added, modified, removed } = store.pending();
  const query = cache.query(['todos', { open: true }], () => [{ id: 0, title: 'not a hit' }]);
  return {
    rows: sorted(store),
    items: await query.load(),
    pending: [added, modified, removed].map(sorted),
    conflicts: sorted(store.conflicts()),
    errors: globalThis.errors,
  };
}

/**
 * In a page: lets so many steps through that can change a storage, and refuses the rest. The
 * storage is then as a kill at that point would leave it.
 */
function allowSteps(allowed) {
  globalThis.stepCount = 0;
  function guard(prototype, method, isStep = () => true) {
    const original = prototype[method];
    prototype[method] = function (...args) {
      if (isStep(...args)) globalThis.stepCount++;
      if (globalThis.stepCount > allowed) throw new DOMException('Killed', 'UnknownError');
      return original.apply(this, args);
    };
  }
  guard(IDBDatabase.prototype, 'transaction', (_stores, mode) => mode === 'readwrite');
  for (const method of ['open', 'deleteDatabase']) guard(IDBFactory.prototype, method);
  for (const method of ['setItem', 'removeItem', 'clear']) guard(Storage.prototype, method);
}

/** At most `MOST_KILLS` points, spread from after the first step to before the last. */
function killPoints(stepCount) {
  const gap = Math.max(0, stepCount - 2) / (MOST_KILLS - 1);
  return new Set(Array.from({ length: MOST_KILLS }, (_, i) => 1 + Math.round(i * gap)));
}

/** In a page. The release's own `restSaver` needs a package that is no longer installed. */
function startCreating() {
  const create = async (row) =>
    (await fetch('/todos', { method: 'POST', body: JSON.stringify(row) })).json();
  globalThis.outcome = 'under way';
  store.save({ create }).then(
    () => (globalThis.outcome = 'saved'),
    (error) => (globalThis.outcome = error.code),
  );
}

const flush = (tab) => tab.run(() => stored.flush());

describeInEngine('the first release', (openSite) => {
  let released;
  beforeAll(async () => {
    released = await bundleCommit(FIRST_RELEASE);
  });

  /** A tab of the release that holds two rows and a pending create, and a new tab beside it. */
  async function openBoth(kind) {
    const server = todoServer();
    const site = await openSite(server.handle);
    const old = await openApp(site, kind, released);
    await receive(
      old,
      [1, 2].map((id) => ({ id, title: 'Old', done: false })),
    );
    await add(old, { id: -1, title: 'New' });
    await flush(old);
    const current = await openApp(site, kind);
    await flush(current);
    expect(await idsIn(current)).toEqual([-1, 1, 2]);
    return { server, site, tabs: { old, current } };
  }

  describe.each(STORAGES)('in %s', (kind) => {
    test('what it stored opens whole, and again after that', async () => {
      const site = await openSite();
      const tab = await openApp(site, kind, released);
      await tab.run(writeSample);
      const sample = await tab.run(readSample);
      const { rows, items, pending, conflicts } = sample;
      const lengths = [rows, items, ...pending, conflicts].map(({ length }) => length);
      expect(lengths).toEqual([603, 599, 2, 2, 3, 3]);

      for (const opening of ['first', 'second']) {
        await reloadApp(tab, kind, site.library);
        expect(await tab.run(readSample), `the ${opening} opening`).toEqual(sample);
        await flush(tab);
      }
    });

    test('a migration that is killed at any point loses nothing', async () => {
      const site = await openSite();
      const tab = await site.openTab();

      async function migrateWith(allowedSteps) {
        await tab.reload(released);
        await tab.run(deleteSiteData);
        await tab.run(boot, kind);
        await tab.run(writeSample);
        const sample = await tab.run(readSample);

        await tab.reload(site.library);
        await tab.run(allowSteps, allowedSteps);
        await tab.run(boot, kind);
        // An edit makes it write, even if it would put off migrating until then.
        await add(tab, { id: -2 });
        const stepCount = await tab.run(async () => {
          await stored.flush().catch(() => {});
          return globalThis.stepCount;
        });

        await reloadApp(tab, kind);
        await tab.run(() => store.remove(-2));
        expect(await tab.run(readSample), `after ${allowedSteps} steps`).toEqual(sample);
        return stepCount;
      }

      const stepCount = await migrateWith(Infinity);
      for (const point of killPoints(stepCount)) await migrateWith(point);
    });

    test('a tab of it that keeps editing beside a new one loses no edit', async () => {
      const { site, tabs } = await openBoth(kind);
      const { old, current } = tabs;
      const steps = [
        [current, () => store.update(1, { done: true })],
        [old, () => store.update(1, { title: 'From the old tab' })],
        [current, () => store.add({ id: -2 })],
        [old, () => store.update(-1, { title: 'Renamed' })],
        [old, () => store.remove(2)],
        [old, () => store.add({ id: -3 })],
      ];
      for (const [tab, step] of steps) {
        await tab.run(step);
        await flush(tab);
      }

      const rowsIn = (tab) => tab.run(() => [1, 2, -1, -2, -3].map((id) => store.get(id)));
      const edited = { id: 1, title: 'From the old tab', done: true };
      const rows = [edited, undefined, { id: -1, title: 'Renamed' }, { id: -2 }, { id: -3 }];
      if (kind === 'indexedDb') {
        await expect.poll(() => rowsIn(current)).toEqual(rows);
      }
      const ownEdits = await old.run(() => [store.get(1).title, store.get(-1), store.has(2)]);
      expect(ownEdits).toEqual([edited.title, rows[2], false]);

      await old.close();
      await current.close();
      const next = await openApp(site, kind);
      expect(await rowsIn(next)).toEqual(rows);
      const { added, modified, removed } = await pendingIn(next);
      expect([added.length, modified.length, removed.length]).toEqual([3, 1, 1]);
    });

    test.each(['old', 'current'])('a log-out in the %s tab clears both', async (name) => {
      const { site, tabs } = await openBoth(kind);
      await add(tabs.current, { id: -2 });
      await flush(tabs.current);
      await tabs[name].run(() => cache.clear());
      await flush(tabs[name]);
      // Tabs on Web Storage see each other's writes only after a reload.
      if (kind === 'indexedDb') {
        for (const tab of Object.values(tabs)) await expect.poll(() => idsIn(tab)).toEqual([]);
      }
      await reloadApp(tabs.old, kind, released);
      await reloadApp(tabs.current, kind, site.library);
      expect([await idsIn(tabs.old), await idsIn(tabs.current)]).toEqual([[], []]);
    });

    test('its log-out also clears what a new tab stored before closing', async () => {
      const { site, tabs } = await openBoth(kind);
      await add(tabs.current, { id: -2 });
      await flush(tabs.current);
      await tabs.current.close();
      await tabs.old.run(() => cache.clear());
      await add(tabs.old, { id: -3, title: "The next user's" });
      await flush(tabs.old);
      await reloadApp(tabs.old, kind, site.library);
      expect(await idsIn(tabs.old)).toEqual([-3]);
    });
  });

  // On Web Storage the release neither takes a lock nor reads before it saves.
  test.each([
    ['old', 'current', 'saved'],
    // The old tab cannot read what has become of the create, and refuses to send it.
    ['current', 'old', 'SAVE_FAILED'],
  ])(
    'a create that the %s tab saves, and then the %s one, is one row',
    async (first, second, outcome) => {
      const { server, site, tabs } = await openBoth('indexedDb');
      server.holdNextReply();
      await tabs[first].run(startCreating);
      await expect.poll(() => server.writes).toEqual(['POST']);
      await tabs[second].run(startCreating);
      server.sendHeldReply();
      await expect.poll(() => outcomeIn(tabs[first])).toBe('saved');
      await expect.poll(() => outcomeIn(tabs[second])).toBe(outcome);
      expect(server.rows()).toEqual([{ id: 101, title: 'New' }]);

      await reloadApp(tabs.current, 'indexedDb', site.library);
      expect(await idsIn(tabs.current)).toEqual([1, 2, 101]);
      expect((await pendingIn(tabs.current)).added).toEqual([]);
    },
  );
});
