// What the tabs of one origin share, on fake-indexeddb. Nothing here knows the storage layout.
import 'fake-indexeddb/auto';
import { randomUUID } from 'node:crypto';
import { forceCloseDatabase } from 'fake-indexeddb';
import { deleteDB } from 'idb';
import { expect, onTestFinished, vi } from 'vitest';
import { indexedDbStorage } from 'samekey/persist';
import { webLocks } from './web-locks';

// fake-indexeddb serves one request in each turn of the event loop, so turns stand in for time.
const TURNS_OF_A_CLOSING_TAB = 300;

export async function passTurns(count) {
  for (let turn = 0; turn < count; turn++) await new Promise(setImmediate);
}

/** Puts `replacement` around a method for one test. It gets a function that makes the real call. */
function intercept(prototype, method, replacement) {
  const original = prototype[method];
  prototype[method] = function (...args) {
    return replacement(() => original.apply(this, args));
  };
  onTestFinished(() => {
    prototype[method] = original;
  });
}

/** An origin that has stored nothing yet, for one test. */
export function newOrigin() {
  const page = new EventTarget();
  const { locks, dropAll } = webLocks();
  vi.stubGlobal('indexedDB', new IDBFactory());
  vi.stubGlobal('navigator', { locks });
  vi.stubGlobal('addEventListener', page.addEventListener.bind(page));
  vi.stubGlobal('removeEventListener', page.removeEventListener.bind(page));

  const disk = { isFull: false, writeCount: 0 };
  const connections = new Set();
  const unfinished = new Set();
  let isTabGone = false;

  intercept(IDBFactory.prototype, 'open', (open) => (isTabGone ? new IDBOpenDBRequest() : open()));
  intercept(IDBDatabase.prototype, 'transaction', (begin) => {
    if (isTabGone) throw new DOMException('The tab is gone', 'InvalidStateError');
    const transaction = begin();
    connections.add(transaction.db);
    unfinished.add(transaction);
    for (const type of ['complete', 'abort']) {
      transaction.addEventListener(type, () => unfinished.delete(transaction));
    }
    return transaction;
  });
  // A transaction then commits after its last request, and until then `kill` can abort it.
  intercept(IDBTransaction.prototype, 'commit', () => {});
  for (const method of ['put', 'add']) {
    intercept(IDBObjectStore.prototype, method, (write) => {
      // Chromium gives this error no message.
      if (disk.isFull) throw new DOMException('', 'QuotaExceededError');
      disk.writeCount++;
      return write();
    });
  }

  /** Ends the origin's only tab. It starts no more transactions, and the slow ones are aborted. */
  async function kill(tab) {
    isTabGone = true;
    tab.store.dispose();
    await passTurns(TURNS_OF_A_CLOSING_TAB);
    for (const transaction of [...unfinished].reverse()) transaction.abort();
    await expect.poll(() => unfinished.size).toBe(0);
    dropAll();
    isTabGone = false;
  }

  return {
    storage: indexedDbStorage(randomUUID()),
    disk,
    kill,
    async close(tab) {
      page.dispatchEvent(new Event('pagehide'));
      await kill(tab);
    },
    async clearSiteData() {
      await expect.poll(() => unfinished.size).toBe(0);
      for (const connection of connections) forceCloseDatabase(connection);
      for (const { name } of await indexedDB.databases()) await deleteDB(name);
    },
  };
}
