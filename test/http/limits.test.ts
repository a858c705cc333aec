import { Readable } from 'node:stream';
import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { list } from '../cache/support';
import { ids, MEGABYTE, rejection, rowsOf, usedMemory } from '../support/basics';
import { sendJson } from '../support/server';
import { queryOf } from './support';

function* endlessSpaces() {
  for (;;) yield Buffer.alloc(1000, ' ');
}

describe('maxBytes', () => {
  test('a body of exactly that length is read', async () => {
    const { query } = await queryOf((r) => r.end('[{"id":1}]'), { maxBytes: 10 });
    expect(ids(await query.load())).toEqual([1]);
  });

  test('a declared 700 MB is refused unread, by default, and not retried', async () => {
    const { query, requests } = await queryOf(
      (r) => r.writeHead(200, { 'content-length': 700 * MEGABYTE }).write('['),
      {},
      { retry: 2 },
    );
    const error = await rejection(query.load());
    expect(error).toMatchObject({ code: 'HTTP_FAILED', status: 200 });
    expect(error.message).toMatch(/over the limit of 268435456 bytes.*maxBytes/);
    expect(requests).toHaveLength(1);
  });

  test('a body with no end is cut short, and its connection closed', async () => {
    let isClosed = false;
    const { query } = await queryOf(
      (r) => Readable.from(endlessSpaces()).pipe(r.on('close', () => (isClosed = true))),
      { maxBytes: 50_000 },
    );
    expect((await rejection(query.load())).message).toMatch(/limit of 50000 bytes/);
    await expect.poll(() => isClosed).toBe(true);
  });

  test('a compressed body counts as what it unpacks to', async () => {
    const packed = gzipSync(`[${' '.repeat(100_000)}]`);
    const { query } = await queryOf(
      (r) => r.writeHead(200, { 'content-encoding': 'gzip' }).end(packed),
      { maxBytes: 50_000 },
    );
    expect((await rejection(query.load())).message).toMatch(/maxBytes/);
  });

  test('pages count together, and until the last they take no room on the heap', async () => {
    const rows = JSON.stringify(rowsOf(8000));
    const heaps = [];
    const { query, requests, store } = await queryOf(
      async (r, _, n) => {
        if (n === 1 || n === 100) {
          await usedMemory();
          heaps.push(process.memoryUsage().heapUsed);
        }
        r.end(`{"next":"?page=${n + 1}","results":${rows}}`);
      },
      { allPages: true, select: (body) => body.results, maxBytes: 100.5 * rows.length },
      { retry: 2 },
    );
    expect((await rejection(query.load())).message).toMatch(/the pages together are over/);
    expect([requests.length, store.size]).toEqual([101, 0]);
    // Parsed, these rows would take over 25 MB.
    expect(heaps[1] - heaps[0]).toBeLessThan(8 * MEGABYTE);
  });
});

test.each([
  ['no body', (r) => r.writeHead(202).end()],
  ['no rows', (r) => sendJson(r, [], {}, 202)],
])('a 202 with %s is an error, and the data stays', async (_, accept) => {
  const answer = (r, __, n) => (n ? accept(r) : sendJson(r, list(1)));
  const { query, store } = await queryOf(answer, {}, {}, { replace: true });
  await query.load();
  expect(await rejection(query.refetch())).toMatchObject({ code: 'HTTP_FAILED', status: 202 });
  expect(store.size).toBe(1);
});

test.each([Infinity, 2 ** 31, 60_000.5])('a timeout of %d leaves time enough', async (timeout) => {
  const { query } = await queryOf((r) => setTimeout(() => sendJson(r, list(1)), 10), { timeout });
  expect(ids(await query.load())).toEqual([1]);
});

test.each([
  ['timeout', -1],
  ['timeout', NaN],
  ['maxBytes', 0],
  ['maxBytes', '1 MB'],
])('%s: %s is refused by name', async (name, value) => {
  const { query } = await queryOf(() => {}, { [name]: value });
  const error = await rejection(query.load());
  expect([error.code, error.message]).toEqual(['INVALID_ARGUMENT', expect.stringContaining(name)]);
});

test.each([
  [{ ok: true, status: 200, json: async () => [] }, /no headers, no arrayBuffer/],
  [undefined, /no status/],
])('a mock that returns %j is told what it lacks', async (response, text) => {
  const { query } = await queryOf(() => {}, { fetch: async () => response });
  expect((await rejection(query.load())).message).toMatch(text);
});
