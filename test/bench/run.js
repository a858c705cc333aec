// `npm run bench -- [section…] [--rounds n]` prints the tables of docs/performance.md.
import { cpus } from 'node:os';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { growthJobs } from '../support/growth-jobs.js';
import { BUNDLES, gzippedSize } from '../support/size.js';
import { payloads } from './data.js';
import { measurePersistence } from './persistence.js';
import { inChromium, inNode } from './runners.js';
import { middleOf } from './timing.js';

const ROWS = 100_000;
const RIVALS = ['elf', 'tanstack-query', 'tanstack-db'];

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { rounds: { type: 'string' } },
});
if (values.rounds !== undefined && !/^[1-9]\d*$/.test(values.rounds)) {
  throw new Error(`--rounds takes a whole number from 1, but got "${values.rounds}".`);
}
const roundsOr = (usual) => Number(values.rounds ?? usual);

/**
 * Runs each job in each runner, once to warm up and then for some rounds. The runners take turns,
 * so that a slow moment on the machine falls on all. Returns each runner's medians by name.
 */
async function inTurns(runners, jobs) {
  const medians = runners.map(() => ({}));
  for (const [job, usualRounds] of Object.entries(jobs)) {
    process.stderr.write(`${job}\n`);
    const results = runners.map(() => []);
    for (let round = 0; round <= roundsOr(usualRounds); round++) {
      for (const [i, runner] of runners.entries()) results[i].push(await runner.run(job));
    }
    results.forEach(([, ...timed], i) => {
      for (const name of Object.keys(timed[0])) {
        medians[i][name] = middleOf(timed.map((figures) => figures[name]));
      }
    });
  }
  return medians;
}

async function withRunners(subjects, start, use) {
  const runners = [];
  try {
    for (const subject of subjects) runners.push(await start(subject));
    return await use(runners);
  } finally {
    await Promise.all(runners.map((runner) => runner.close()));
  }
}

function print(title, header, rows) {
  const cell = (value) =>
    typeof value === 'number'
      ? Number(value.toPrecision(3)).toLocaleString('en', { maximumFractionDigits: 6 })
      : (value ?? '');
  const lines = [header, header.map(() => '---'), ...rows].map(
    (row) => `| ${row.map(cell).join(' | ')} |`,
  );
  console.log(`\n${title}\n\n${lines.join('\n')}`);
}

/** `jobs` has the usual number of rounds for each job. */
async function compare(title, subjects, start, jobs) {
  const medians = await withRunners(subjects, start, (runners) => inTurns(runners, jobs));
  const names = Object.keys(medians[0]);
  const rows = subjects.map((subject, i) => [`${subject}`, ...names.map((n) => medians[i][n])]);
  print(title, ['', ...names], rows);
}

const storeInNode = (store) => inNode('stores', store, ROWS);

const sections = {
  node: () =>
    compare(
      'In Node, in ms and in bytes an entity',
      ['samekey', 'samekey-store', ...RIVALS, 'native-map'],
      storeInNode,
      { receive: 7, edit: 7, memory: 1 },
    ),

  chromium() {
    const data = payloads(ROWS);
    const start = (store) => inChromium(store, data);
    return compare('In Chromium, in ms', ['samekey', ...RIVALS], start, { receive: 7, edit: 7 });
  },

  async journey() {
    for (const [count, rounds] of [
      [1000, 41],
      [ROWS, 9],
    ]) {
      const data = payloads(count);
      await compare(
        `From the bytes of a refetch of ${count} rows to a painted top 50, in ms since the start`,
        ['samekey', 'tanstack-query', 'tanstack-db'],
        (store) => inChromium(store, data),
        { journey: rounds },
      );
    }
  },

  others: () =>
    compare(
      'Other stores in Node, in ms and in bytes an entity',
      ['samekey', 'ngrx', 'redux-toolkit', 'tinybase'],
      storeInNode,
      { receive: 3, edit: 3, memory: 1 },
    ),

  async growth() {
    const rows = [];
    const start = () => inNode('growth', 'samekey', 0);
    await withRunners(['samekey'], start, async (runners) => {
      for (const { name } of growthJobs()) {
        const [{ small, large }] = await inTurns(runners, { [name]: 3 });
        rows.push([name, small, large, large / small]);
      }
    });
    print('Growth, in ms', ['', 'n = 1,000', 'n = 10,000', 'growth'], rows);
  },

  async scaling() {
    const counts = [10_000, ROWS, 1_000_000];
    await compare(
      'Through a query, by the number of rows, in ms',
      counts,
      (count) => inNode('stores', 'samekey', count),
      { receive: 3, edit: 5 },
    );
    await compare(
      'With 100 entities dirty and 5,000 others watched, in ms',
      counts,
      (count) => inNode('scaling', 'samekey', count),
      { flat: 5 },
    );
  },

  async persistence() {
    for (const table of await measurePersistence(payloads(ROWS), roundsOr(5))) print(...table);
  },

  async maps() {
    const start = (map) => inNode('maps', map, ROWS);
    const keyed = [
      'HashMap',
      'joined strings',
      'JSON.stringify',
      '@thi.ng/associative',
      'Immutable',
    ];
    await compare('A three-field key', keyed, start, { keyed: 5 });
    await compare('A million float keys', ['NumberMap', 'Map'], start, { numeric: 5 });
  },

  size() {
    const dist = fileURLToPath(new URL('../../dist', import.meta.url));
    print(
      'Minified and gzipped',
      ['', 'bytes'],
      BUNDLES.map((bundle) => [bundle.names, String(gzippedSize(dist, bundle))]),
    );
  },
};

if (!positionals.every((name) => Object.hasOwn(sections, name))) {
  throw new Error(`The sections are ${Object.keys(sections).join(', ')}.`);
}
console.log(`Node ${process.version}, ${cpus().length} × ${cpus()[0].model}`);
for (const name of positionals.length ? positionals : Object.keys(sections)) await sections[name]();
