import { IDBRequest } from './object-store';
import { Table } from './table';
import { Target } from './target';
import { IDBTransaction, nameList } from './transaction';

/** One page's connection to a database. */
export class IDBDatabase extends Target {
  #browser;
  #tables;
  #upgrade;
  #isClosed = false;

  constructor(browser, name, { version, tables }) {
    super();
    this.name = name;
    this.version = version;
    this.#browser = browser;
    this.#tables = tables;
  }

  get objectStoreNames() {
    return nameList(this.#tables.keys());
  }

  beginUpgrade() {
    this.#upgrade = new IDBTransaction(this.#browser, this, this.#tables, null, 'versionchange');
    return this.#upgrade;
  }

  createObjectStore(name, options) {
    this.#tables.set(name, new Table(options));
    return this.#upgrade.objectStore(name);
  }

  transaction(scope, mode = 'readonly') {
    if (this.#isClosed) throw new DOMException('The connection is closed', 'InvalidStateError');
    const names = typeof scope === 'string' ? [scope] : [...scope];
    const missing = names.find((name) => !this.#tables.has(name));
    if (missing) throw new DOMException(`There is no store ${missing}`, 'NotFoundError');
    return new IDBTransaction(this.#browser, this, this.#tables, names, mode);
  }

  close() {
    this.#isClosed = true;
  }
}

/** `indexedDB.open`. A database keeps the version that it was created with. */
export function openDatabase(browser, name, version) {
  const request = new IDBRequest();
  const { page, disk } = browser;
  const attempt = () => {
    const stored = disk.databases.get(name);
    if (!stored || stored.creator?.isClosed) return create(browser, request, name, version ?? 1);
    if (stored.creator) return stored.waiting.push(() => browser.post(page, 'idb', attempt));
    if (version !== undefined && version !== stored.version) {
      throw new Error('The model of IndexedDB lacks changes of version');
    }
    request.succeed(new IDBDatabase(browser, name, stored));
  };
  browser.post(page, 'idb', attempt);
  return request;
}

function create(browser, request, name, version) {
  const { page, disk } = browser;
  const stored = { version, tables: new Map(), creator: page, waiting: [] };
  disk.databases.set(name, stored);
  request.result = new IDBDatabase(browser, name, stored);
  request.transaction = request.result.beginUpgrade();
  const wakeOthers = () => stored.waiting.splice(0).forEach((wake) => wake());
  request.transaction.addEventListener('complete', () => {
    stored.creator = undefined;
    wakeOthers();
    request.succeed(request.result);
  });
  request.transaction.addEventListener('abort', () => {
    disk.databases.delete(name);
    wakeOthers();
    request.error = new DOMException('The upgrade was aborted', 'AbortError');
    request.fire('error');
  });
  request.fire('upgradeneeded', { oldVersion: 0, newVersion: version });
}

/** `indexedDB.databases`. */
export function listDatabases(browser) {
  const list = [...browser.disk.databases].map(([name, { version }]) => ({ name, version }));
  return new Promise((resolve) => browser.post(browser.page, 'idb', () => resolve(list)));
}
