import { expect, onTestFinished } from 'vitest';
import { persist } from 'samekey/persist';
import { cacheOf } from '../cache/support';
import { record } from '../support/basics';

/** One run of an app: a new store and cache on the storage. It ends with the test, or by `quit`. */
export function start(storage, { store: storeOptions, cache: cacheOptions, ...options } = {}) {
  const { store, cache } = cacheOf(cacheOptions, storeOptions);
  const persistence = persist(store, { storage, cache, ...options });
  onTestFinished(store.dispose);
  const quit = () => persistence.flush().then(store.dispose);
  return { store, cache, ...persistence, errors: record(persistence.errors$), quit };
}

export async function open(storage, options) {
  const app = start(storage, options);
  await app.ready;
  return app;
}

/** A whole run, which ends once all is written. */
export async function run(storage, use, options) {
  const app = await open(storage, options);
  await use(app);
  await app.quit();
}

export const codesOf = (errors) => errors.map(({ code }) => code);

/** An app's `equals` with a bug: it compares the field `a`, and throws if that is 'odd'. */
export const faultyEquals = (x, y) =>
  [x.a, y.a].includes('odd') ? expect.unreachable('a bug') : x.a === y.a;
