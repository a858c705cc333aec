import { configDefaults, defineConfig } from 'vitest/config';
import base from '../../vite.config.ts';

export default defineConfig({
  ...base,
  test: { ...base.test, include: ['test/angular/*.browser.ts'], exclude: configDefaults.exclude },
});
