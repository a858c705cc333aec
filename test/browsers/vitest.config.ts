// `npm run test:browsers` runs every file here in each engine. `-- --project firefox` picks one.
import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    root: import.meta.dirname,
    // One browser at a time: each has several processes of its own.
    fileParallelism: false,
    projects: ['chromium', 'firefox', 'webkit'].map((engine) => ({
      test: {
        name: engine,
        provide: { engine },
        include: ['*.browser.ts'],
        expect: { poll: { timeout: 20_000, interval: 25 } },
        testTimeout: 120_000,
        hookTimeout: 120_000,
      },
    })),
  },
});
