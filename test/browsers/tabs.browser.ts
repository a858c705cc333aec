import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import {
  add,
  catchUp,
  deleteSiteData,
  idsIn,
  openApp,
  outcomeIn,
  pendingIn,
  receive,
  reloadApp,
  startSave,
  STORAGES,
  update,
} from './app';
import { describeInEngine } from './driver';
import { todoServer } from './todo-server';

const TODO = { id: 1, done: false };
const TICKED = { id: 1, done: true };
const UNTICKED = { row: TODO, isDirty: true, conflicts: [] };
const DRAFT = { id: -1, title: 'New' };

const todoIn = (tab) =>
  tab.run(() => ({ row: store.get(1), isDirty: store.isDirty(1), conflicts: store.conflicts() }));

/** Ends once the server has applied the write, and before it replies. */
async function saveWithoutReply(tab, server, saverOptions) {
  server.holdNextReply();
  await startSave(tab, saverOptions);
  await expect.poll(() => server.writes.length).toBe(1);
}

async function tickSaveAndUntick(tab, server) {
  await receive(tab, [TODO]);
  await update(tab, 1, { done: true });
  await saveWithoutReply(tab, server);
  await update(tab, 1, { done: false });
}

describeInEngine('tabs and reloads', (openSite) => {
  async function openWithServer(kind) {
    const server = todoServer();
    const site = await openSite(server.handle);
    return { server, site, tab: await openApp(site, kind) };
  }

  test('an untick in flight stands when an idle tab hears the echo', async () => {
    const { server, site, tab } = await openWithServer();
    const idle = await openApp(site);
    await tickSaveAndUntick(tab, server);
    await catchUp(tab, idle);
    await receive(idle, server.rows());
    await catchUp(idle, tab);
    server.sendHeldReply();
    await expect.poll(() => outcomeIn(tab)).toBe('saved');
    await catchUp(tab, idle);
    await catchUp(idle, tab);
    for (const each of [tab, idle]) await expect.poll(() => todoIn(each)).toEqual(UNTICKED);
    await reloadApp(idle);
    expect(await todoIn(idle)).toEqual(UNTICKED);
  });

  test.each(STORAGES)(
    'an untick in flight survives a reload before the reply (%s)',
    async (kind) => {
      const { server, tab } = await openWithServer(kind);
      await tickSaveAndUntick(tab, server);
      await reloadApp(tab, kind);
      expect(server.rows()).toEqual([TICKED]);
      await receive(tab, server.rows());
      expect(await todoIn(tab)).toEqual(UNTICKED);
    },
  );

  test('an edit made just after 50,000 rows came is kept if the tab closes', async () => {
    const { site, tab } = await openWithServer();
    await tab.run(async () => {
      store.receive(Array.from({ length: 50_000 }, (_, id) => ({ id, done: false })));
      await new Promise((resolve) => setTimeout(resolve, 50));
      store.update(49_999, { done: true });
    });
    // This is the user's time to reach the close button. To flush would hide what is tested.
    await sleep(200);
    await tab.close();
    expect((await pendingIn(await openApp(site))).modified).toEqual([
      { before: { id: 49_999, done: false }, after: { id: 49_999, done: true } },
    ]);
  });

  test("a save that hangs holds up no other tab's row", async () => {
    const { server, site, tab } = await openWithServer();
    const other = await openApp(site);
    await receive(tab, [TODO, { ...TODO, id: 2 }]);
    await update(tab, 1, { done: true });
    await saveWithoutReply(tab, server);
    await catchUp(tab, other);
    await update(other, 2, { done: true });
    await startSave(other, {}, { only: [2] });
    await expect.poll(() => outcomeIn(other)).toBe('saved');
    expect(server.rows()).toEqual([TICKED, { ...TICKED, id: 2 }]);
    expect([server.writes, await outcomeIn(tab)]).toEqual([['PUT', 'PUT'], 'under way']);
  });

  test.each(STORAGES)(
    'a create cut off by a reload is unsure, and is made once (%s)',
    async (kind) => {
      const { server, tab } = await openWithServer(kind);
      const saverOptions = { serverIds: true, idempotent: true };
      await add(tab, DRAFT);
      await saveWithoutReply(tab, server, saverOptions);
      await reloadApp(tab, kind);
      expect((await pendingIn(tab)).added).toEqual([DRAFT]);
      await expect.poll(() => tab.run(() => store.saveState(-1).status)).toBe('unsure');

      await startSave(tab, saverOptions);
      await expect.poll(() => outcomeIn(tab)).toBe('saved');
      expect([server.rows(), await idsIn(tab)]).toEqual([[{ ...DRAFT, id: 101 }], [101]]);
    },
  );

  test('a pending create that two tabs on localStorage save is sent once', async () => {
    const { server, site, tab } = await openWithServer('localStorage');
    await add(tab, DRAFT);
    await tab.run(() => stored.flush());
    const other = await openApp(site, 'localStorage');
    expect(await idsIn(other)).toEqual([-1]);
    await saveWithoutReply(tab, server);
    await startSave(other);
    server.sendHeldReply();
    for (const each of [tab, other]) await expect.poll(() => outcomeIn(each)).toBe('saved');
    expect(server.writes).toEqual(['POST']);
  });

  test.each(STORAGES)(
    'after site data is cleared, flush writes again or rejects (%s)',
    async (kind) => {
      const { site, tab } = await openWithServer(kind);
      await add(tab, DRAFT);
      await tab.run(() => stored.flush());
      await tab.run(deleteSiteData);
      const failure = await tab.run(() => stored.flush().catch(({ code }) => ({ code })));
      if (failure) return expect(failure.code).toBe('STORAGE_FAILED');
      // The first tab stays open, so that no write at its closing can make up for the flush.
      expect((await pendingIn(await openApp(site, kind))).added).toEqual([DRAFT]);
    },
  );
});
