import { execFileSync } from 'node:child_process';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';

const ROOT = fileURLToPath(new URL('../../..', import.meta.url));
const ENTRY_POINTS = ['', '/dom', '/http', '/persist'];

async function bundle(options) {
  const { outputFiles } = await build({ bundle: true, write: false, ...options });
  return outputFiles[0].text;
}

export const bundlePageScript = () =>
  bundle({ entryPoints: [fileURLToPath(new URL('page.js', import.meta.url))] });

/** The library under a folder's `src`, as a script that defines the global `samekey`. */
export const bundleLibrary = (folder = ROOT, entryPoints = ENTRY_POINTS) =>
  bundle({
    stdin: {
      contents: entryPoints.map((path) => `export * from './src${path}';`).join('\n'),
      resolveDir: folder,
    },
    nodePaths: [join(ROOT, 'node_modules')],
    globalName: 'samekey',
  });

/** The core and persistence as they were at a commit. A shallow clone may not have it. */
export async function bundleCommit(commit) {
  const folder = await mkdtemp(join(tmpdir(), 'samekey-commit-'));
  try {
    const archive = join(folder, 'source.tar');
    execFileSync('git', ['archive', '--output', archive, commit, 'src', 'tsconfig.json'], {
      cwd: ROOT,
    });
    execFileSync('tar', ['-xf', archive], { cwd: folder });
    return await bundleLibrary(folder, ['', '/persist']);
  } finally {
    await rm(folder, { recursive: true });
  }
}
