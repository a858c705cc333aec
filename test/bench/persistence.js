// Writing and restoring the cities in Chromium's IndexedDB, each run in a new profile.
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { chromium } from 'playwright-core';
import { servePage, withGarbageCollector } from './runners.js';
import { middleOf } from './timing.js';

const EDIT_AFTER = 50;
const CLOSE_AFTER = 200;
const FIGURES = ['load', 'write', 'longestTask', 'restore'];

/** The profile is on disk, because a private one keeps IndexedDB in memory. */
async function inNewProfile(server, use) {
  const folder = await mkdtemp(join(tmpdir(), 'samekey-bench-'));
  const profile = await chromium.launchPersistentContext(folder, withGarbageCollector);
  async function runInNewTab(step, argument, closeAfter = 0) {
    const page = await profile.newPage();
    await page.goto(server.url);
    const result = await page.evaluate(`steps.${step}(${JSON.stringify(argument)})`);
    await sleep(closeAfter);
    await page.close();
    return result;
  }
  try {
    return await use(runInNewTab);
  } finally {
    await profile.close();
    await rm(folder, { recursive: true, maxRetries: 3 });
  }
}

function writeAndRestore(server, subject) {
  process.stderr.write(`persistence ${subject}\n`);
  return inNewProfile(server, async (runInNewTab) => ({
    ...(await runInNewTab('write', subject)),
    ...(await runInNewTab('restore', subject)),
  }));
}

function keepsEarlyEdit(server) {
  process.stderr.write('persistence early edit\n');
  return inNewProfile(server, async (runInNewTab) => {
    const name = 'Edited';
    const cityId = await runInNewTab('loadThenEdit', { delay: EDIT_AFTER, name }, CLOSE_AFTER);
    return runInNewTab('hasEdit', { cityId, name });
  });
}

const mediansOf = (runs) => FIGURES.map((figure) => middleOf(runs.map((run) => run[figure])));

/** Returns the tables to print, each as its title, header and rows. */
export async function measurePersistence(data, rounds) {
  const server = await servePage("import './persistence-page.js';", data.first);
  try {
    const runs = { ours: [], singlePut: [], earlyEdit: [] };
    for (let round = 0; round < rounds; round++) {
      runs.ours.push(await writeAndRestore(server, 'samekey'));
      runs.singlePut.push(await writeAndRestore(server, 'idb-keyval'));
      runs.earlyEdit.push(await keepsEarlyEdit(server));
    }
    // Dexie runs once, as it takes far longer and no ratio rests on it.
    const dexie = mediansOf([await writeAndRestore(server, 'dexie')]);
    const ours = mediansOf(runs.ours);
    const singlePut = mediansOf(runs.singlePut);
    return [
      [
        'IndexedDB in Chromium, in ms',
        ['', 'load', 'write', 'longest task of the write', 'restore'],
        [
          ['samekey', ...ours],
          ['idb-keyval, one put and get', ...singlePut],
          ['dexie, bulkPut and toArray (one run)', ...dexie],
          ['samekey ÷ idb-keyval', ...singlePut.map((time, i) => time && ours[i] / time)],
        ],
      ],
      [
        `An edit ${EDIT_AFTER} ms after the load, in a tab that closes ${CLOSE_AFTER} ms later`,
        ['', 'runs', 'kept'],
        [['samekey', rounds, runs.earlyEdit.filter(Boolean).length]],
      ],
    ];
  } finally {
    server.close();
  }
}
