// The part of the persistence benchmark that runs in the page.
import Dexie from 'dexie';
import { get, set } from 'idb-keyval';
import { byFields, createCache, createStore } from '../../dist/index.js';
import { indexedDbStorage, persist } from '../../dist/persist.js';
import { check, collectGarbage, time } from './timing.js';

const sleep = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));
const fetchRows = async () => (await fetch('/data')).json();

async function openSamekey() {
  const store = createStore({ identity: byFields('cityId') });
  const cache = createCache(store, { ttl: 3_600_000, retry: 0 });
  const stored = persist(store, { storage: indexedDbStorage('cities'), cache });
  await stored.ready;
  return { store, flush: stored.flush, load: (fetcher) => cache.query('cities', fetcher).load() };
}

function openDexie() {
  const database = new Dexie('cities');
  database.version(1).stores({ cities: 'cityId' });
  return database.open();
}

/** `prepare` opens the database, and gives the steps to time. `restore` starts from nothing. */
const SUBJECTS = {
  samekey: {
    async prepare(rows) {
      const { load, flush } = await openSamekey();
      return { load: () => load(() => rows), write: flush };
    },
    async restore() {
      const { load } = await openSamekey();
      return load(() => check(false, 'the restored query was not a hit'));
    },
  },
  'idb-keyval': {
    async prepare(rows) {
      await get('cities');
      return { write: () => set('cities', rows) };
    },
    restore: () => get('cities'),
  },
  dexie: {
    async prepare(rows) {
      const { cities } = await openDexie();
      return { write: () => cities.bulkPut(rows) };
    },
    restore: async () => (await openDexie()).cities.toArray(),
  },
};

/** A task is as long as it keeps a timer waiting, to within the 4 ms between a timer's runs. */
async function timeWithLongestTask(action) {
  let longestTask = 0;
  let lastRun = performance.now();
  const noteWait = () => {
    const now = performance.now();
    longestTask = Math.max(longestTask, now - lastRun);
    lastRun = now;
  };
  const timer = setInterval(noteWait, 4);
  const duration = await time(async () => action());
  noteWait();
  clearInterval(timer);
  return { duration, longestTask };
}

const byCityId = (rows) => JSON.stringify(rows.toSorted((a, b) => a.cityId - b.cityId));

globalThis.steps = {
  async write(subject) {
    const { load, write } = await SUBJECTS[subject].prepare(await fetchRows());
    await collectGarbage();
    const loadTime = load && (await time(load));
    const { duration, longestTask } = await timeWithLongestTask(write);
    return { load: loadTime, write: duration, longestTask };
  },

  async restore(subject) {
    await collectGarbage();
    const start = performance.now();
    const rows = await SUBJECTS[subject].restore();
    const restore = performance.now() - start;
    check(byCityId(rows) === byCityId(await fetchRows()), `${subject} restored other rows`);
    return { restore };
  },

  async loadThenEdit({ delay, name }) {
    const { store, load } = await openSamekey();
    const rows = await load(fetchRows);
    await sleep(delay);
    return store.update(rows.at(-1), { name }).cityId;
  },

  async hasEdit({ cityId, name }) {
    const { store } = await openSamekey();
    return store.get(cityId)?.name === name && store.isDirty(cityId);
  },
};
