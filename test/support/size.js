import { gzipSync } from 'node:zlib';
import { buildSync } from 'esbuild';

/** `budget` is in bytes. It guards against accidents, such as a part that no longer shakes out. */
export const BUNDLES = [
  { entry: 'index', names: 'byFields, createStore, createCache, createView', budget: 44_000 },
  { entry: 'index', names: 'byFields, createStore', budget: 29_600 },
  { entry: 'collections', names: 'byFields, HashMap', budget: 6000 },
];

/** What importing these names from the built package adds to a production bundle, RxJS aside. */
export function gzippedSize(dist, { entry, names }) {
  const { outputFiles } = buildSync({
    stdin: { contents: `export { ${names} } from './${entry}.js';`, resolveDir: dist },
    bundle: true,
    minify: true,
    format: 'esm',
    external: ['rxjs'],
    write: false,
  });
  return gzipSync(outputFiles[0].contents, { level: 9 }).length;
}
