// @vitest-environment jsdom
import 'zone.js';
import { isStable, mount, TestComponent } from './support';
import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { compileFunction } from 'node:vm';
import { AsyncPipe } from '@angular/common';
import * as angular from '@angular/core';
import { NgZone, provideZoneChangeDetection } from '@angular/core';
import * as rxjs from 'rxjs';
import { expect, onTestFinished, test, vi } from 'vitest';
import { list, MINUTE } from '../cache/support';
import { record, until } from '../support/basics';

/** samekey with no native `await`, as the Angular CLI builds it. A native one leaves the zone. */
function loadAsBuilt() {
  const cwd = join(import.meta.dirname, '../..');
  const flags = [
    '--bundle',
    '--format=cjs',
    '--supported:async-await=false',
    '--external:rxjs',
    '--external:@angular/core',
  ];
  const input = ['', '/angular', '/persist']
    .map((path) => `export * from './src${path}';`)
    .join('');
  const code = execFileSync(join(cwd, 'node_modules/.bin/esbuild'), flags, {
    cwd,
    input,
    encoding: 'utf8',
  });
  const module = {};
  compileFunction(code, ['module', 'require'])(module, (name) =>
    name === 'rxjs' ? rxjs : angular,
  );
  return module.exports;
}

const { autoSave, byFields, createCache, createStore, injectQuery, persist, webStorage } =
  loadAsBuilt();

function cacheOf(options = {}) {
  const store = createStore({ identity: byFields('id') });
  return { store, cache: createCache(store, { ttl: MINUTE, ...options }) };
}

const WAYS = {
  'the async pipe': ['{{ (rows | async)?.length }}', (query) => query.items$],
  injectQuery: ['{{ rows().items.length }}', (query) => injectQuery(() => query)],
};

async function show(way, cache) {
  const [template, follow] = WAYS[way];
  const fetcher = () => new Promise((resolve) => setTimeout(resolve, 5, list(1, 2)));
  const Page = TestComponent({ imports: [AsyncPipe], template })(
    class {
      rows = follow(cache.query('all', fetcher));
    },
  );
  const { app } = await mount(Page, provideZoneChangeDetection());
  onTestFinished(() => cache.dispose());
  await expect.poll(() => document.body.textContent).toBe('2');
  return { app, inZone: (task) => app.injector.get(NgZone).run(task) };
}

test.each(Object.keys(WAYS))('one query watched by %s leaves the app stable', async (way) => {
  const { cache } = cacheOf({ refetchOn: { interval: MINUTE } });
  const { app, inZone } = await show(way, cache);
  // An unwatched query waits to be collected.
  inZone(() => cache.query('other', () => []));
  await expect.poll(() => isStable(app)).toBe(true);

  const timer = inZone(() => setTimeout(() => {}, MINUTE));
  expect(await isStable(app)).toBe(false);
  clearTimeout(timer);
});

test('the app is stable while autoSave waits to try again', async () => {
  const { store, cache } = cacheOf();
  const { app, inZone } = await show('the async pipe', cache);
  const busy = Object.assign(new Error('busy'), { status: 503, retryAfter: MINUTE });
  const update = vi.fn(() => Promise.reject(busy));
  const saving = inZone(() => autoSave(store, { update }, { delay: 1 }));
  onTestFinished(() => saving.unsubscribe());
  inZone(() => store.update(1, { done: true }));
  await until(() => store.saveState().error);
  await expect.poll(() => isStable(app)).toBe(true);
  expect(update).toHaveBeenCalledTimes(1);
});

test('the app is stable while persistence waits for a storage that fails', async () => {
  const { store, cache } = cacheOf();
  const { app, inZone } = await show('the async pipe', cache);
  const storage = webStorage(() => {
    throw new Error('blocked');
  }, 'app');
  const persistence = inZone(() => persist(store, { storage, cache }));
  onTestFinished(() => inZone(() => persistence.dispose()));
  const errors = record(persistence.errors$);
  inZone(() => store.update(1, { done: true }));
  await until(() => errors.length);
  await expect.poll(() => isStable(app)).toBe(true);
});
