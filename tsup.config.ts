import { copyFileSync, readFileSync } from 'node:fs';
import { defineConfig } from 'tsup';

const manifest = JSON.parse(readFileSync('package.json', 'utf8')) as { exports: object };
const folders = Object.keys(manifest.exports).filter((path) => /^\.\/\w+$/.test(path));

export default defineConfig({
  entry: {
    index: 'src/index.ts',
    ...Object.fromEntries(folders.map((path) => [path.slice(2), `src/${path}/index.ts`])),
  },
  format: ['esm', 'cjs'],
  target: 'es2022',
  platform: 'neutral',
  // Shared chunks keep one copy of each class, so `instanceof` holds across entry points.
  splitting: true,
  // Drops bare imports of chunks, of which a user's bundler would warn.
  treeshake: { moduleSideEffects: false },
  // devalue is published as ESM alone, which `require` cannot load in Jest. Its licence goes along.
  noExternal: ['devalue'],
  onSuccess: async () => copyFileSync('node_modules/devalue/LICENSE', 'dist/devalue.LICENSE'),
  dts: true,
  clean: true,
});
