import { expect, test } from 'vitest';
import {
  add,
  boot,
  idsIn,
  openApp,
  outcomeIn,
  pendingIn,
  reloadApp,
  startSave,
  STORAGES,
} from './app';
import { describeInEngine, engine } from './driver';
import { todoServer } from './todo-server';

function edit({ thenReload } = {}) {
  store.receive([1, 2].map((id) => ({ id, due: new Date(0) })));
  store.update(1, { due: new Date(1) });
  store.remove(2);
  store.add({ id: -1 });
  if (thenReload) location.reload();
}

const EDITS = {
  added: [{ id: -1 }],
  modified: [{ before: { id: 1, due: new Date(0) }, after: { id: 1, due: new Date(1) } }],
  removed: [{ id: 2, due: new Date(0) }],
};

describeInEngine('persistence', (openSite) => {
  test.each(STORAGES)('edits made just before a reload are back (%s)', async (kind) => {
    const tab = await openApp(await openSite(), kind);
    // The page may be gone before it can answer. The checks below show whether the call ran.
    await tab.run(edit, { thenReload: true }).catch(() => {});
    const isNewPage = () => !globalThis.store && document.readyState === 'complete';
    await expect.poll(() => tab.run(isNewPage)).toBe(true);
    await tab.run(boot, kind);
    expect(await pendingIn(tab)).toEqual(EDITS);
  });

  test.each(STORAGES)('edits survive a tab that is closed after flush (%s)', async (kind) => {
    const site = await openSite();
    const tab = await openApp(site, kind);
    await tab.run(edit);
    await tab.run(() => stored.flush());
    await tab.close();
    expect(await pendingIn(await openApp(site, kind))).toEqual(EDITS);
  });

  // No other engine has a command that kills a page.
  if (engine === 'chromium') {
    test('edits survive a page that is killed after flush', async () => {
      const site = await openSite();
      const tab = await openApp(site);
      await tab.run(edit);
      await tab.run(() => stored.flush());
      await tab.crash();
      expect(await pendingIn(await openApp(site))).toEqual(EDITS);
    });
  }

  test('two tabs each add a row: both rows, in both tabs, and after a reload', async () => {
    const site = await openSite();
    const tabs = [await openApp(site), await openApp(site)];
    await Promise.all(tabs.map((tab, id) => add(tab, { id })));
    for (const tab of tabs) await expect.poll(() => idsIn(tab)).toEqual([0, 1]);
    await reloadApp(tabs[0]);
    expect(await idsIn(tabs[0])).toEqual([0, 1]);
  });

  test('a pending create that two tabs save at once is sent once', async () => {
    const server = todoServer();
    const site = await openSite(server.handle);
    const tabs = [await openApp(site), await openApp(site)];
    await add(tabs[0], { id: -1 });
    await expect.poll(() => idsIn(tabs[1])).toEqual([-1]);
    server.holdNextReply();
    await Promise.all(tabs.map((tab) => startSave(tab)));
    await expect.poll(() => server.writes).toEqual(['POST']);
    server.sendHeldReply();
    for (const tab of tabs) await expect.poll(() => outcomeIn(tab)).toBe('saved');
    expect([server.writes, ...(await Promise.all(tabs.map(idsIn)))]).toEqual([
      ['POST'],
      [101],
      [101],
    ]);
  });

  test('a tab that closes in the middle of a save leaves the edit, and the turn, to the next', async () => {
    const site = await openSite();
    const [first, second] = [await openApp(site), await openApp(site)];
    await add(first, { id: -1 });
    await first.run(async () => {
      await new Promise((sent) => store.save({ create: () => new Promise(() => sent()) }));
    });
    await expect.poll(() => idsIn(second)).toEqual([-1]);
    await second.run(() => {
      globalThis.saving = store.save({ create: () => ({ id: 7 }) });
    });
    await first.close();
    await second.run(() => globalThis.saving);
    expect(await idsIn(second)).toEqual([7]);
  });
});
