import 'zone.js/node';
import { expect, test } from 'vitest';
import { record, until } from '../support/basics';
import { cacheOf, list } from './support';

/** Angular is stable when its zone has no timer pending. */
function watchedZone() {
  const app = { hasTimers: false };
  app.zone = globalThis.Zone.current.fork({
    name: 'app',
    onHasTask(_delegate, _current, _target, { macroTask }) {
      app.hasTimers = macroTask;
    },
  });
  return app;
}

test('polling leaves no timer in the zone, and a poll starts in it', async () => {
  const app = watchedZone();
  const zones = [];
  const { cache } = cacheOf({ refetchOn: { interval: 5 } });
  const query = cache.query('q', () => {
    zones.push(globalThis.Zone.current.name);
    return list(1);
  });
  await query.load();
  app.zone.run(() => record(query.items$));
  expect(app.hasTimers).toBe(false);
  await until(() => zones[1]);
  expect([app.hasTimers, zones[1]]).toEqual([false, 'app']);
  cache.dispose();
});
