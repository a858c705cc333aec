// Replaces the globals for good, so the simulation runs in a process of its own. It must be loaded
// before the library, which draws a random number as it loads.
import { Browser } from './browser';
import { Channel } from './channel';
import { IDBDatabase, listDatabases, openDatabase } from './database';
import { compareKeys, IDBKeyRange } from './keys';
import { IDBCursor, IDBObjectStore, IDBRequest } from './object-store';
import { IDBTransaction } from './transaction';

let browser = new Browser();

/** Makes a new browser the one that the globals stand for. */
export function startBrowser(log) {
  browser = new Browser(log);
  return browser;
}

const randomWord = () => browser.random.below(2 ** 32);

const values = {
  IDBCursor,
  IDBDatabase,
  IDBIndex: class {},
  IDBKeyRange,
  IDBObjectStore,
  IDBRequest,
  IDBTransaction,
  indexedDB: {
    open: (name, version) => openDatabase(browser, name, version),
    databases: () => listDatabases(browser),
    cmp: (one, other) => Math.sign(compareKeys(one, other)),
  },
  BroadcastChannel: class extends Channel {
    constructor(name) {
      super(browser, name);
    }
  },
  crypto: {
    getRandomValues(array) {
      array.set(array.map(randomWord));
      return array;
    },
    randomUUID: () => Array.from({ length: 4 }, () => randomWord().toString(16)).join('-'),
  },
  performance: { now: () => browser.now },
  addEventListener: (...args) => browser.page.window.addEventListener(...args),
  removeEventListener: (...args) => browser.page.window.removeEventListener(...args),
  setTimeout: (code, delay, ...args) => browser.setTimer(() => code(...args), delay, false),
  setInterval: (code, delay, ...args) => browser.setTimer(() => code(...args), delay, true),
  clearTimeout: (id) => browser.clearTimer(id),
  clearInterval: (id) => browser.clearTimer(id),
};

for (const [name, value] of Object.entries(values)) {
  Object.defineProperty(globalThis, name, { value, configurable: true });
}
for (const name of ['document', 'navigator']) {
  Object.defineProperty(globalThis, name, { get: () => browser.page?.[name], configurable: true });
}
Date.now = () => browser.now;
AbortSignal.timeout = (delay) => {
  const controller = new AbortController();
  setTimeout(() => controller.abort(new DOMException('It timed out', 'TimeoutError')), delay);
  return controller.signal;
};
Math.random = () => browser.random.fraction();

process.on('unhandledRejection', (error) => browser.log.fail('unhandled', error?.stack ?? error));
