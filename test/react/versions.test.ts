// @vitest-environment jsdom
// Runs cases.tsx with each React that the hooks support. Each build is one bundle, so that React,
// its renderer and the hooks agree on the version.
import { mkdirSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { transformAsync } from '@babel/core';
import { afterAll, describe, expect, test } from 'vitest';
import { ROOT } from '../support/compile';

// esbuild checks on loading that these two agree, which jsdom's Uint8Array breaks.
globalThis.Uint8Array = new TextEncoder().encode('').constructor;
const { build } = await import('esbuild');

// Under node_modules, Node loads a bundle as it is.
mkdirSync(join(ROOT, 'node_modules/.cache'), { recursive: true });
const scratch = mkdtempSync(join(ROOT, 'node_modules/.cache/react-'));
afterAll(() => rmSync(scratch, { recursive: true }));

const reactCompiler = {
  name: 'react-compiler',
  setup: ({ onLoad }) =>
    onLoad({ filter: /\.tsx$/ }, async ({ path }) => {
      const { code } = await transformAsync(readFileSync(path, 'utf8'), {
        filename: path,
        parserOpts: { plugins: ['jsx', 'typescript'] },
        plugins: ['babel-plugin-react-compiler'],
      });
      return { contents: code, loader: 'tsx' };
    }),
};

describe.each([
  { name: 'React 19', major: '19' },
  { name: 'React 19 with React Compiler', major: '19', plugins: [reactCompiler] },
  { name: 'React 18', major: '18', alias: { react: 'react18', 'react-dom': 'react-dom18' } },
])('$name', async ({ name, major, plugins, alias }) => {
  const outfile = join(scratch, `${name.replaceAll(' ', '-')}.mjs`);
  await build({
    absWorkingDir: ROOT,
    entryPoints: ['test/react/cases.tsx'],
    outfile,
    bundle: true,
    format: 'esm',
    platform: 'node',
    jsx: 'automatic',
    tsconfig: 'tsconfig.json',
    external: ['vitest', 'rxjs'],
    banner: {
      js: "import { createRequire } from 'node:module'; const require = createRequire(import.meta.url);",
    },
    plugins,
    alias,
  });
  const { versions } = await import(outfile);

  test('the build is what its name says', () => {
    expect(versions.map((version) => version.split('.')[0])).toEqual([major, major]);
    expect(readFileSync(outfile, 'utf8').includes('compiler-runtime')).toBe(!!plugins);
  });
});
