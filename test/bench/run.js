// `npm run bench -- [section…] [--rounds n]` prints the tables of docs/performance.md.
import { execFileSync } from 'node:child_process';
import { cpus } from 'node:os';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { BUNDLES, gzippedSize } from '../support/size.js';
import { mapNames } from './maps.js';
import { measurePersistence } from './persistence.js';
import { middleOf } from './timing.js';

const ROWS = 100_000;
const OURS = 'samekey-crowded';
const PEERS = ['elf', 'ngrx', 'redux-toolkit', 'tanstack-db', 'tanstack-query', 'tinybase'];
// TanStack Query keeps the array that it is given, which is no load. The Map has no live list.
const SKIPPED = ['load tanstack-query', 'memory tanstack-query', 'edit native-map'];

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { rounds: { type: 'string', default: '3' } },
});

function measure(...job) {
  process.stderr.write(`${job.join(' ')}\n`);
  const worker = fileURLToPath(new URL('worker.js', import.meta.url));
  const flags = ['--expose-gc', '--max-old-space-size=8192'];
  const env = { ...process.env, NODE_ENV: 'production' };
  return JSON.parse(
    execFileSync(process.execPath, [...flags, worker, ...job.map(String)], { env }),
  );
}

/** Takes turns, so that a slow minute on the machine does not fall on one subject. */
function inRounds(jobs) {
  const rounds = Array.from({ length: Number(values.rounds) }, () =>
    jobs.map((job) => job && measure(...job)),
  );
  const middle = (results) =>
    typeof results[0] === 'object'
      ? Object.fromEntries(
          Object.keys(results[0]).map((name) => [
            name,
            middleOf(results.map((each) => each[name])),
          ]),
        )
      : middleOf(results);
  return jobs.map((_, i) => middle(rounds.map((round) => round[i])));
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

function compare(title, stores, works) {
  const columns = works.map((work) =>
    inRounds(
      stores.map((store) =>
        SKIPPED.includes(`${work} ${store}`) ? undefined : [work, store, ROWS],
      ),
    ),
  );
  const best = (column) =>
    Math.min(...column.filter((value, i) => value && PEERS.includes(stores[i])));
  print(
    title,
    ['', ...works],
    [
      ...stores.map((store, i) => [store, ...columns.map((column) => column[i])]),
      [
        `best peer ÷ ${OURS}`,
        ...columns.map((column) => best(column) / column[stores.indexOf(OURS)]),
      ],
    ],
  );
}

const sections = {
  stores: () =>
    compare(
      'Stores, in ms and in bytes an entity',
      [OURS, 'samekey', 'samekey-query', ...PEERS, 'native-map'],
      ['load', 'refetch', 'shuffled', 'edit', 'memory'],
    ),

  chromium: () =>
    compare('In Chromium, in ms', [OURS, ...PEERS], ['chromium:refetch', 'chromium:edit']),

  async persistence() {
    for (const table of await measurePersistence(ROWS, Number(values.rounds))) print(...table);
  },

  scaling() {
    const counts = [10_000, ROWS, 1_000_000];
    const byCount = (work, subject) => inRounds(counts.map((count) => [work, subject, count]));
    const rows = ['load', 'refetch', 'edit'].map((work) => [work, ...byCount(work, OURS)]);
    for (const watchers of [0, 10_000]) {
      const results = byCount('flat', watchers);
      for (const name of Object.keys(results[0])) {
        rows.push([`${name}, no view, ${watchers} get$`, ...results.map((result) => result[name])]);
      }
    }
    print('By the number of rows, in ms', ['', ...counts], rows);
  },

  maps() {
    const keyed = inRounds(mapNames.keyed.map((name) => ['keyed', name, ROWS]));
    const joined = keyed[mapNames.keyed.indexOf('joined strings')];
    print(
      'A three-field key',
      ['', 'ms', 'joined strings ÷ this'],
      mapNames.keyed.map((name, i) => [name, keyed[i], joined / keyed[i]]),
    );
    const numeric = inRounds(mapNames.numeric.map((name) => ['numeric', name, 0]));
    print(
      'A million float keys',
      ['', 'ms', 'bytes an entry'],
      mapNames.numeric.map((name, i) => [name, ...Object.values(numeric[i])]),
    );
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

console.log(`Node ${process.version}, ${cpus().length} × ${cpus()[0].model}`);
for (const name of positionals.length ? positionals : Object.keys(sections)) {
  if (!(name in sections)) throw new Error(`The sections are ${Object.keys(sections).join(', ')}.`);
  await sections[name]();
}
