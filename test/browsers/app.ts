// The app that the persistence tests run in their tabs.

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

export async function reloadApp(tab, kind) {
  await tab.reload();
  await tab.run(boot, kind);
}

export const pendingIn = (tab) => tab.run(() => store.pending());

export const idsIn = (tab) => tab.run(() => [...store].map(({ id }) => id).sort((a, b) => a - b));

export const add = (tab, row) => tab.run((row) => store.add(row), row);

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
