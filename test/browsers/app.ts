// The app that the persistence tests run in their tabs.
import { randomUUID } from 'node:crypto';
import { expect } from 'vitest';

export const STORAGES = ['indexedDb', 'localStorage'];

/** In a page: makes the globals `store`, `cache`, `stored` and `errors`, and waits for the restore. */
export async function boot(kind = 'indexedDb') {
  const { byFields, createCache, createStore, indexedDbStorage, persist, webStorage } = samekey;
  const storage = kind === 'indexedDb' ? indexedDbStorage('app') : webStorage(localStorage, 'app');
  globalThis.store = createStore({ identity: byFields('id') });
  globalThis.cache = createCache(store, { ttl: 3_600_000 });
  globalThis.stored = persist(store, { storage, cache });
  globalThis.errors = [];
  stored.errors$.subscribe(({ message }) => globalThis.errors.push(message));
  await stored.ready;
}

export async function openApp(site, kind, library) {
  const tab = await site.openTab(library);
  await tab.run(boot, kind);
  return tab;
}

export async function reloadApp(tab, kind, library) {
  await tab.reload(library);
  await tab.run(boot, kind);
}

export const pendingIn = (tab) => tab.run(() => store.pending());

export const idsIn = (tab) => tab.run(() => [...store].map(({ id }) => id).sort((a, b) => a - b));

export const add = (tab, row) => tab.run((row) => store.add(row), row);

export const update = (tab, id, fields) =>
  tab.run((id, fields) => store.update(id, fields), id, fields);

export const receive = (tab, rows) => tab.run((rows) => void store.receive(rows), rows);

/** A tab that shows a row which the other received last has heard all that came before it. */
export async function catchUp(writer, reader) {
  const id = randomUUID();
  await writer.run(async (id) => {
    await stored.flush();
    store.receive([{ id }]);
    await stored.flush();
  }, id);
  await expect.poll(() => reader.run((id) => store.has(id), id)).toBe(true);
}

/** In a page: empties every storage of the origin. */
export async function deleteSiteData() {
  localStorage.clear();
  for (const { name } of await indexedDB.databases()) {
    await new Promise((onsuccess, onerror) => {
      Object.assign(indexedDB.deleteDatabase(name), { onsuccess, onerror });
    });
  }
}

/** Starts a save to the site's server. `outcomeIn` tells how it ended. */
export const startSave = (tab, saverOptions = {}, saveOptions = {}) =>
  tab.run(
    (saverOptions, saveOptions) => {
      globalThis.outcome = 'under way';
      store.save(samekey.restSaver('/todos', saverOptions), saveOptions).then(
        () => (globalThis.outcome = 'saved'),
        (error) => (globalThis.outcome = error.code),
      );
    },
    saverOptions,
    saveOptions,
  );

export const outcomeIn = (tab) => tab.run(() => globalThis.outcome);
