import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    root: import.meta.dirname,
    include: ['*.browser.ts'],
    expect: { poll: { timeout: 20_000, interval: 25 } },
    testTimeout: 120_000,
    hookTimeout: 600_000,
  },
});
