// @vitest-environment jsdom
import 'fake-indexeddb/auto';
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import jsonServer from 'json-server';
import { afterAll, expect, onTestFinished, test, vi } from 'vitest';
import { citiesMiddleware } from '../../demo/server/api';
import { ROOT, typeErrorsIn } from '../support/compile';
import { listen } from '../support/server';

const SCRATCH = join(ROOT, 'test/e2e/.examples');
const DEMO_URL = 'http://127.0.0.1:5173';
const read = (page) => readFileSync(join(ROOT, page), 'utf8');
const pages = [
  'README.md',
  ...readdirSync(join(ROOT, 'docs')).map((name) => `docs/${name}`),
].filter((name) => name.endsWith('.md'));

const blocksOf = (page) =>
  [...read(page).matchAll(/^```tsx?( no-run)?\n(.*?)^```/gms)].map(([, noRun, code]) => ({
    noRun,
    code,
  }));
const withExamples = pages.filter((page) => blocksOf(page).length);

function writeModule(page, purpose, blocks) {
  const file = join(SCRATCH, `${page.replace(/\W/g, '-')}.${purpose}.tsx`);
  mkdirSync(SCRATCH, { recursive: true });
  writeFileSync(file, blocks.join('\n'));
  return file;
}

afterAll(() => rmSync(SCRATCH, { recursive: true, force: true }));

test('every example compiles', () => {
  const files = withExamples.map((page) =>
    writeModule(
      page,
      'typed',
      blocksOf(page).map(({ code }) => code),
    ),
  );
  expect(typeErrorsIn(files, { jsx: 'react-jsx' })).toEqual([]);
});

test.each(withExamples)(
  'the examples of %s run, with the results that they claim',
  async (page) => {
    const todos = ['Write', 'Test', 'Plan'].map((title, i) => ({
      id: i + 1,
      title,
      done: i === 2,
    }));
    const api = read(page).includes(DEMO_URL)
      ? citiesMiddleware()
      : jsonServer.router({ todos, orders: [], lines: [] });
    const { url, close } = await listen(jsonServer.create().use('/api', api));
    onTestFinished(close);
    globalThis.jsdom.reconfigure({ url });
    const { fetch } = globalThis;
    vi.stubGlobal('fetch', (path, init) => fetch(new URL(path, url), init));
    vi.spyOn(console, 'log').mockImplementation(() => {});

    const code = blocksOf(page)
      .filter(({ noRun }) => !noRun)
      .map(({ code }) => code)
      .join('\n');
    const asserted = code
      .replaceAll(DEMO_URL, url)
      .replace(/^console\.log\((.*)\)(?=; \/\/ →)/gm, '$1')
      .replace(/^(\S.*); \/\/ → (.*)$/gm, 'expect($1).toEqual($2);');
    expect(asserted).not.toContain('→');
    await import(writeModule(page, 'run', ["import { expect } from 'vitest';", asserted]));
  },
);

test.each(pages)('the links of %s lead somewhere', (page) => {
  const anchorsOf = (file) =>
    [...read(file).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
      title.toLowerCase().replaceAll(' ', '-'),
    );
  const broken = [...read(page).matchAll(/\]\((?!https:)([^)#]*)#?([^)]*)\)/g)].filter(
    ([, path, anchor]) => {
      const file = path ? join(dirname(page), path) : page;
      return !existsSync(join(ROOT, file)) || (anchor && !anchorsOf(file).includes(anchor));
    },
  );
  expect(broken.map(([link]) => link)).toEqual([]);
});

test('every error code has its row', () => {
  const codesIn = (file, pattern) => [...read(file).matchAll(pattern)].map(([, code]) => code);
  expect(codesIn('docs/errors.md', /^\| `([A-Z_]+)`/gm)).toEqual(
    codesIn('src/errors.ts', /\| '([A-Z_]+)'/g),
  );
});
