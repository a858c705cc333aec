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
export const bundleLibrary = (folder = ROOT) =>
  bundle({
    stdin: {
      contents: ENTRY_POINTS.map((path) => `export * from './src${path}';`).join('\n'),
      resolveDir: folder,
    },
    globalName: 'samekey',
  });
