import { fileURLToPath } from 'node:url';
import { configDefaults, defineConfig } from 'vitest/config';
import { citiesApi } from './demo/server/api.ts';

const source = fileURLToPath(new URL('./src', import.meta.url));

export default defineConfig({
  plugins: [citiesApi()],
  server: { host: '127.0.0.1' },
  // Tests and the demo import the public entry points by name, as an app would.
  resolve: {
    alias: [
      { find: /^samekey$/, replacement: `${source}/index.ts` },
      { find: /^samekey\/(\w+)$/, replacement: `${source}/$1/index.ts` },
    ],
  },
  test: {
    root: fileURLToPath(new URL('.', import.meta.url)),
    include: ['test/**/*.test.ts'],
    // The real servers have their own packages and command, `npm run test:servers`.
    exclude: [...configDefaults.exclude, 'test/servers/**'],
    execArgv: ['--expose-gc'],
    // By default one core is left idle, which doubles the time on a machine with two.
    maxWorkers: '100%',
    unstubGlobals: true,
    expect: { poll: { timeout: 20_000, interval: 10 } },
    testTimeout: 120_000,
    hookTimeout: 240_000,
  },
});
