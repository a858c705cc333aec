import { createHash } from 'node:crypto';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { httpFetcher, restSaver } from 'samekey/http';
import { cacheOf } from '../cache/support';
import { seeded } from '../support/basics';
import { sendJson, serve } from '../support/server';

// With few rows and few values, the server often comes back to a body that it has served before.
const id = fc.constantFrom(1, 2);
const value = fc.constantFrom('a', 'b');
const step = fc.record({
  kind: fc.constantFrom('save', 'save', 'edit', 'remove', 'colleague', 'undo', 'push', 'refetch'),
  id,
  value,
  /** Whether the next step waits for this one's requests. */
  waits: fc.boolean(),
});

/** A list with an ETag made from its content, as Express, Rails and Django give it. */
async function startServer() {
  const rows = new Map();
  const counts = { full: 0, unchanged: 0 };
  const list = () => [...rows.values()].sort((a, b) => a.id - b.id);
  const { url } = await serve((response, { method, path, headers, body }) => {
    if (method === 'DELETE') {
      rows.delete(Number(path.split('/').pop()));
      return response.writeHead(204).end();
    }
    if (method !== 'GET') {
      const row = JSON.parse(body);
      rows.set(row.id, row);
      return sendJson(response, row);
    }
    const etag = `"${createHash('sha1').update(JSON.stringify(list())).digest('hex')}"`;
    if (headers['if-none-match'] === etag) {
      counts.unchanged++;
      return response.writeHead(304, { etag }).end();
    }
    counts.full++;
    sendJson(response, list(), { etag });
  });
  return { url: `${url}/rows`, rows, list, counts };
}

test("after any history, one refetch makes the list equal to the server's", async () => {
  const { url, rows, list, counts } = await startServer();
  const saver = restSaver(url);
  const resetRow = (id) => rows.set(id, { id, value: 'a' });

  const history = async (steps, replace) => {
    [1, 2].forEach(resetRow);
    const { store, cache } = cacheOf({}, { onConflict: 'local' });
    const query = cache.query('rows', httpFetcher(url), { replace });
    const actions = {
      edit: (row) => store.upsert(row),
      save(row) {
        store.upsert(row);
        return store.save(saver);
      },
      remove(row) {
        store.remove(row.id);
        return store.save(saver);
      },
      colleague: (row) => (row.value === 'a' ? rows.delete(row.id) : rows.set(row.id, row)),
      undo: (row) => resetRow(row.id),
      push(row) {
        rows.set(row.id, row);
        store.receive([row]);
      },
      refetch: () => query.refetch(),
    };

    await query.load();
    const running = [];
    for (const { kind, id, value, waits } of steps) {
      running.push(actions[kind]({ id, value }));
      if (waits) await Promise.all(running);
    }
    await Promise.all(running);
    store.revert();
    expect(await query.refetch()).toEqual(list());
    cache.dispose();
  };

  await fc.assert(
    fc.asyncProperty(fc.array(step, { minLength: 2, maxLength: 10 }), fc.boolean(), history),
    seeded(Number(process.env.HISTORIES ?? 200)),
  );
  // Otherwise a fetcher that never revalidates would pass.
  expect(counts.unchanged).toBeGreaterThan(20);
});
