// A model that is kinder than a browser would hide faults, so its hard edges are tested.
import { describe, expect, test } from 'vitest';
import { Log } from '../log';
import { Browser } from './browser';
import { openDatabase } from './database';
import { IDBKeyRange } from './keys';

function twoPages() {
  const browser = new Browser(new Log(false));
  return { browser, one: browser.openPage('one'), other: browser.openPage('other') };
}

async function connect(browser, page) {
  let request;
  await browser.run(page, () => {
    request = openDatabase(browser, 'app', 1);
    request.onupgradeneeded = () => {
      request.result.createObjectStore('pages');
      request.result.createObjectStore('journal', { autoIncrement: true });
    };
  });
  await browser.settle();
  const begin = (name, mode) => request.result.transaction(name, mode).objectStore(name);
  return {
    write: (name, use) => browser.run(page, () => use(begin(name, 'readwrite'))),
    async read(name, range) {
      let reading;
      await browser.run(page, () => {
        reading = begin(name, 'readonly').getAll(range);
      });
      await browser.settle(() => reading.result);
      return reading.result;
    },
  };
}

describe('IndexedDB', () => {
  test('keeps records in the order of their keys, and reads and deletes by range', async () => {
    const { browser, one } = twoPages();
    const db = await connect(browser, one);
    await db.write('pages', (store) => {
      for (const key of ['b', ['a', 2], 10, 'a', 9, ['a', 1]]) store.put(String(key), key);
      store.delete(IDBKeyRange.bound(9, 'b', true, true));
    });
    expect(await db.read('pages')).toEqual(['9', 'b', 'a,1', 'a,2']);
    expect(await db.read('pages', IDBKeyRange.bound(['a'], ['a', []]))).toEqual(['a,1', 'a,2']);
  });

  test.each([
    { commits: false, keepsCommits: true, stored: [] },
    { commits: true, keepsCommits: false, stored: [] },
    { commits: true, keepsCommits: true, stored: ['edit'] },
  ])('a page dies during a write: %j', async ({ commits, keepsCommits, stored }) => {
    const { browser, one, other } = twoPages();
    const writer = await connect(browser, one);
    const reader = await connect(browser, other);
    await writer.write('journal', (store) => {
      store.add('edit');
      if (commits) store.transaction.commit();
    });
    await browser.step();
    browser.closePage(one, keepsCommits);
    expect(await reader.read('journal')).toEqual(stored);
  });

  test('a full disk aborts the whole transaction', async () => {
    const { browser, one } = twoPages();
    const db = await connect(browser, one);
    browser.disk.isFull = true;
    let transaction;
    await db.write('journal', (store) => {
      transaction = store.transaction;
      store.add('edit');
    });
    expect(await db.read('journal')).toEqual([]);
    expect(transaction.error.name).toBe('QuotaExceededError');
  });

  test('a slow write holds up its own object store and no other', async () => {
    const { browser, one } = twoPages();
    const db = await connect(browser, one);
    browser.disk.timeToWrite = () => 1000;
    const start = browser.now;
    await db.write('pages', (store) => store.put('rows', 1));
    await db.read('journal');
    expect(browser.now - start).toBeLessThan(1000);
    expect(await db.read('pages')).toEqual(['rows']);
    expect(browser.now - start).toBeGreaterThan(1000);
  });

  test('a transaction takes no request from a later task', async () => {
    const { browser, one } = twoPages();
    const db = await connect(browser, one);
    let kept;
    await db.write('journal', (store) => {
      kept = store;
    });
    expect(() => browser.run(one, () => kept.add('late'))).toThrow(
      expect.objectContaining({ name: 'TransactionInactiveError' }),
    );
  });
});

describe('Web Locks', () => {
  const forEver = () => new Promise(() => {});

  test('shared claims go together, and an exclusive one waits until their page dies', async () => {
    const { browser, one, other } = twoPages();
    const granted = [];
    const claim = (page, name, mode) =>
      page.navigator.locks.request(name, { mode }, () => {
        granted.push(`${page.name} ${name} ${mode}`);
        return forEver();
      });
    claim(one, 'a', 'shared');
    claim(one, 'a', 'shared');
    claim(other, 'a', 'exclusive');
    claim(other, 'a', 'shared');
    claim(other, 'b', 'exclusive');
    await browser.settle();
    expect(granted.splice(0)).toEqual(['one a shared', 'one a shared', 'other b exclusive']);
    browser.closePage(one, false);
    await browser.settle();
    expect(granted).toEqual(['other a exclusive']);
  });

  test('ifAvailable does not wait, and an aborted claim leaves the queue', async () => {
    const { browser, one, other } = twoPages();
    const { locks } = other.navigator;
    const controller = new AbortController();
    one.navigator.locks.request('a', forEver);
    const outcomes = Promise.all([
      locks.request('a', { ifAvailable: true }, (lock) => lock),
      locks.request('a', { signal: controller.signal }, forEver).catch(({ name }) => name),
      locks.request('a', ({ mode }) => mode),
    ]);
    await browser.settle();
    controller.abort();
    browser.closePage(one, false);
    await browser.settle();
    expect(await outcomes).toEqual([null, 'AbortError', 'exclusive']);
  });
});
