// The packed tarball, installed outside the checkout.
import { execFile } from 'node:child_process';
import {
  cpSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  realpathSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { buildSync } from 'esbuild';
import { afterAll, beforeAll, expect, test } from 'vitest';
import manifest from '../../package.json';
import { ROOT } from '../support/compile';
import { sendJson, serve } from '../support/server';
import { BUNDLES, gzippedSize } from '../support/size';
import { publicApi } from './public-api';

const app = realpathSync(mkdtempSync(join(tmpdir(), 'samekey-')));
const tarball = join(app, `samekey-${manifest.version}.tgz`);
const installed = join(app, 'node_modules/samekey');
const dist = join(installed, 'dist');
const edges = Object.keys(manifest.exports).flatMap((path) => /^\.\/(\w+)$/.exec(path)?.[1] ?? []);

const run = (cwd, program, ...args) =>
  promisify(execFile)(program, args, { cwd, timeout: 200_000 }).then(
    ({ stdout }) => stdout.trim(),
    ({ message, stdout }) => expect.unreachable(`${message}\n${stdout}`),
  );

/** Runs a script in which `load(name)` is `import` or `require`. */
function runScript(kind, body, cwd = app) {
  const load = kind === 'import' ? '(name) => import(name)' : 'require';
  const file = join(cwd, kind === 'import' ? 'script.mjs' : 'script.cjs');
  writeFileSync(file, `(async (load) => { ${body} })(${load});`);
  return run(cwd, process.execPath, file);
}

beforeAll(async () => {
  await run(ROOT, 'npm', 'pack', '--pack-destination', app);
  writeFileSync(join(app, 'package.json'), '{}');
  await run(
    app,
    'npm',
    'install',
    '--prefer-offline',
    '--no-audit',
    '--no-fund',
    tarball,
    'rxjs@7.8',
    'react@18',
    '@angular/forms@20',
  );
});
afterAll(() => rmSync(app, { recursive: true }));

test.each(['import', 'require'])(
  'the main job runs through %s, and Node then exits by itself',
  async (kind) => {
    const { url } = await serve((response, _, n) =>
      sendJson(response, [{ id: 1, a: 0, b: n }, { id: n + 2 }], {
        'cache-control': 'max-age=9999',
        connection: 'close',
      }),
    );
    const output = await runScript(
      kind,
      `const { byFields, createCache, createStore, createView, SamekeyError } = await load('samekey');
    const { httpFetcher, httpPages } = await load('samekey/http');
    const { memoryStorage, persist } = await load('samekey/persist');
    const store = createStore({ identity: byFields('id') });
    const cache = createCache(store, { ttl: 3_600_000 });
    const { flush } = persist(store, { storage: memoryStorage(), cache });
    const query = cache.query('rows', httpFetcher('${url}', { cacheControl: true, allPages: true }));
    const view = createView(query, { sort: (a, b) => b.id - a.id });
    view.items$.subscribe();
    await query.load();
    await query.load();
    store.update(1, { a: 'mine' });
    await query.refetch();
    await flush();
    const error = await httpPages('relative')({}).catch((error) => error);
    console.log(JSON.stringify([view.items, error instanceof SamekeyError, process.getActiveResourcesInfo().includes('Timeout')]));`,
    );
    expect(JSON.parse(output)).toEqual([[{ id: 3 }, { id: 1, a: 'mine', b: 1 }], true, false]);
  },
);

test.each(['import', 'require'])(
  'every entry point loads by %s with no page, and classes are shared',
  async (kind) => {
    const output = await runScript(
      kind,
      `Object.defineProperty(globalThis, 'window', { get() { throw new Error('window was read'); } });
    for (const edge of ${JSON.stringify(edges)}) await load('samekey/' + edge);
    console.log((await load('samekey')).HashMap === (await load('samekey/collections')).HashMap);`,
    );
    expect(output).toBe('true');
  },
);

test('every entry point loads where require cannot load an ES module, as in Jest', async () => {
  const withoutEsm = (script) =>
    run(app, process.execPath, '--no-experimental-require-module', '--print', script);
  // Angular itself is published as ES modules alone.
  const loadable = edges.filter((edge) => edge !== 'angular');
  const paths = JSON.stringify(['samekey', ...loadable.map((edge) => `samekey/${edge}`)]);
  const script = `[process.features.require_module, ${paths}.map(require).length].join()`;
  expect(await withoutEsm(script)).toBe(`false,${loadable.length + 1}`);
  expect(readdirSync(dist)).toContain('devalue.LICENSE');
});

test.each(['import', 'require'])(
  'the collections load by %s where there is no RxJS',
  async (kind) => {
    const bare = mkdtempSync(join(tmpdir(), 'samekey-'));
    cpSync(installed, join(bare, 'node_modules/samekey'), { recursive: true });
    const output = await runScript(
      kind,
      `const { caseInsensitive, HashSet } = await load('samekey/collections');
    console.log(new HashSet(caseInsensitive, ['a', 'A']).size);
    try { await load('samekey'); } catch (error) { console.log(/rxjs/.test(error.message)); }`,
      bare,
    ).finally(() => rmSync(bare, { recursive: true }));
    expect(output).toBe('1\ntrue');
  },
);

test('publint and are-the-types-wrong find nothing', async () => {
  expect(await run(ROOT, 'npx', 'publint', 'run', tarball, '--strict')).toMatch(/All good/);
  expect(await run(ROOT, 'npx', 'attw', tarball, '--no-definitely-typed')).toMatch(
    /No problems found/,
  );
});

test('the public API is the known one, documented, and free of any', async () => {
  const { text, undocumented } = publicApi(dist, ['index', ...edges]);
  expect(undocumented).toEqual([]);
  expect(text).not.toMatch(/\bany\b/);
  await expect(text).toMatchFileSnapshot('api.txt');
});

test('the declarations compile on their own', async () => {
  const imports = ['', ...edges.map((edge) => `/${edge}`)].map(
    (path, i) => `export * as entry${i} from 'samekey${path}';`,
  );
  for (const file of ['types.mts', 'types.cts']) writeFileSync(join(app, file), imports.join('\n'));
  const tsc = join(ROOT, 'node_modules/typescript/bin/tsc');
  const flags = ['--strict', '--noEmit', '--module', 'nodenext', '--target', 'es2022'];
  expect(await run(app, process.execPath, tsc, ...flags, 'types.mts', 'types.cts')).toBe('');
});

test('no built file makes code from text or sets innerHTML', () => {
  const isSuspect = (name) =>
    /\beval\(|new Function|innerHTML/.test(readFileSync(join(dist, name), 'utf8'));
  expect(readdirSync(dist).filter(isSuspect)).toEqual([]);
});

test.each(BUNDLES)('$names stay within $budget bytes', (bundle) => {
  expect(gzippedSize(dist, bundle)).toBeLessThanOrEqual(bundle.budget);
});

/** A readable bundle of these names, in which functions and classes are called as in the source. */
function bundleOf(entry, names) {
  return buildSync({
    stdin: { contents: `export { ${names} } from '${entry}';`, resolveDir: app },
    bundle: true,
    format: 'esm',
    external: ['rxjs', 'react'],
    write: false,
  }).outputFiles[0].text;
}

const CORE = 'byFields, createStore, createCache, createView';

// Each feature comes with a part of its own that it would most likely leave behind.
test.each([
  ['samekey', CORE, 'listBy', 'mergeLists'],
  ['samekey', CORE, 'createReference', 'Link'],
  ['samekey', CORE, 'saveAll', 'saveInOneRequest'],
  ['samekey', CORE, 'autoSave', 'AutoSaver'],
  ['samekey', CORE, 'createHistory', 'UndoStacks'],
  ['samekey/http', 'httpFetcher, httpPages', 'httpEntity', 'httpEntity'],
  ['samekey/http', 'httpFetcher, httpPages', 'restSaver', 'Lock'],
])('a bundle from %s of %s carries nothing of %s', (entry, names, feature, part) => {
  const traces = new RegExp(`(function|var) (${feature}|${part})\\b`, 'g');
  expect(bundleOf(entry, names).match(traces)).toBeNull();
  expect(bundleOf(entry, feature).match(traces)).toHaveLength(new Set([feature, part]).size);
});

test('a React bundle has persistence code only if it imports Hydrate, and never a storage', () => {
  const hooks = readFileSync(join(dist, 'react.d.ts'), 'utf8').match(/(?<=function )use\w+/g);
  expect(hooks).toContain('useSuspenseQuery');
  const persistence = /devalue|dehydrate|UNREADABLE_DATA/i;
  expect(bundleOf('samekey/react', [...new Set(hooks)])).not.toMatch(persistence);
  expect(bundleOf('samekey/react', 'Hydrate')).toMatch(persistence);
  expect(bundleOf('samekey/react', 'Hydrate')).not.toMatch(/indexedDB\.open|IDBDatabase/);
});
