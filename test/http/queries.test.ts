import { describe, expect, test, vi } from 'vitest';
import { httpEntity } from 'samekey/http';
import { dehydrate } from 'samekey/persist';
import { cacheOf, list, MINUTE } from '../cache/support';
import { ids, rejection, stopClock } from '../support/basics';
import { sendJson, serve } from '../support/server';
import { queryOf, sendText } from './support';

const isConditional = ({ headers }) => 'if-none-match' in headers;

describe('meta', () => {
  const select = (body) => body.results;

  test('comes from the body, and outlasts a 304', async () => {
    const { query, requests } = await queryOf(
      (r, request) =>
        isConditional(request)
          ? r.writeHead(304).end()
          : sendJson(r, { results: list(1), count: 9 }, { etag: '"a"' }),
      { select, meta: (body, response) => [body.count, response.status] },
    );
    await query.load();
    expect([ids(await query.refetch()), query.meta]).toEqual([[1], [9, 200]]);
    expect(requests.map(isConditional)).toEqual([false, true]);
  });

  test('follows a header that changes while the body does not', async () => {
    let total = 9;
    const { query, requests } = await queryOf(
      (r, request) =>
        isConditional(request)
          ? r.writeHead(304, { 'x-total-count': total }).end()
          : sendJson(r, list(1), { etag: '"a"', 'x-total-count': total }),
      { meta: (_, { headers }) => headers.has('etag') && Number(headers.get('X-Total-Count')) },
    );
    await query.load();
    await query.refetch();
    total = 10;
    await query.refetch();
    expect([query.meta, requests.map(isConditional)]).toEqual([10, [false, true, true, false]]);
  });

  test('of all pages is that of the latest page to have one', async () => {
    const pages = [{ count: 3, next: '?2' }, { count: 4, next: '?3' }, {}];
    const { query } = await queryOf((r, _, n) => sendJson(r, { results: list(n), ...pages[n] }), {
      select,
      allPages: true,
      meta: (body) => body.count,
    });
    expect([ids(await query.load()), query.meta]).toEqual([[0, 1, 2], 4]);
  });

  test('is not asked of an empty body, and says so if it throws', async () => {
    const { query } = await queryOf((r, _, n) => (n ? sendJson(r, []) : r.writeHead(204).end()), {
      meta: (body) => body.page.total,
    });
    expect([await query.load(), query.meta]).toEqual([[], undefined]);
    expect((await rejection(query.refetch())).message).toMatch(/meta threw on \[\]/);
  });
});

describe('httpEntity', () => {
  /** An entity query that has loaded row 1, and whose next request gets `answer`. */
  async function loaded(answer, options = {}) {
    const { url, requests } = await serve((r, request, n) =>
      n ? answer(r, request) : sendJson(r, { id: 1, title: 'a' }, { etag: '"a"' }),
    );
    const query = cacheOf().cache.entity(1, httpEntity(`${url}/rows/1`, options));
    return { query, requests, item: await query.load() };
  }

  test('a 304 keeps the entity, unparsed', async () => {
    const select = vi.fn((body) => body);
    const { query, item } = await loaded((r) => r.writeHead(304).end(), { select });
    expect(await query.refetch()).toBe(item);
    expect([item, select.mock.calls.length]).toEqual([{ id: 1, title: 'a' }, 1]);
  });

  test.each([
    ['a 404', (r) => sendText(r, 'text/html', '<h1>Not found', 404)],
    ['a 410', (r) => r.writeHead(410).end()],
    ['null', (r) => sendJson(r, null)],
  ])('%s removes it', async (_, answer) => {
    expect(await (await loaded(answer)).query.refetch()).toBeUndefined();
  });

  const logIn = (r, { path }) =>
    r.writeHead(path === '/login' ? 404 : 302, { location: '/login' }).end();

  test.each([
    ['a 202', /the body is empty/, (r) => r.writeHead(202).end()],
    ['a list', /Use select/, (r) => sendJson(r, [])],
    ['a 403', /answered 403/, (r) => r.writeHead(403).end()],
    ['a log-in that answers 404', /redirected to .*login/, logIn],
  ])('%s is an error, and the entity stays', async (_, text, answer) => {
    const { query, item } = await loaded(answer);
    expect((await rejection(query.refetch())).message).toMatch(text);
    expect(query.item).toBe(item);
  });
});

describe('Cache-Control', () => {
  test.each([
    ['max-age=10', {}, 15, true],
    ['max-age=10, must-revalidate', {}, 15, false],
    ['max-age=10, must-revalidate, stale-while-revalidate=60', {}, 15, false],
    ['no-cache', {}, 0, false],
    ['max-age=10, stale-while-revalidate=600', {}, 609, true],
    ['max-age=10, stale-while-revalidate=20', {}, 31, false],
    ['max-age=10, stale-while-revalidate=20', { age: 25 }, 4, true],
    ['max-age=10, stale-while-revalidate=20', { age: 25 }, 6, false],
  ])('%s with %j, after %i s, is served stale: %s', async (header, others, seconds, isServed) => {
    const wait = stopClock();
    const { query } = await queryOf(
      (r, _, n) => sendJson(r, list(n), { 'cache-control': header, ...others }),
      { cacheControl: true },
      { staleWhileRevalidate: MINUTE },
    );
    await query.load();
    wait(seconds * 1000);
    expect(ids(await query.load())).toEqual([isServed ? 0 : 1]);
  });

  test('still holds after a 304 that does not repeat it', async () => {
    const wait = stopClock();
    const headers = { etag: '"a"', 'cache-control': 'max-age=10, must-revalidate' };
    const { query } = await queryOf(
      (r, _, n) => (n === 1 ? r.writeHead(304).end() : sendJson(r, list(n), headers)),
      { cacheControl: true },
      { staleWhileRevalidate: MINUTE },
    );
    await query.load();
    await query.refetch();
    wait(11_000);
    expect(ids(await query.load())).toEqual([2]);
  });

  test.each([
    [{ cacheControl: true }, 0, false],
    [{ cacheControl: true, allPages: true }, 1, false],
    [{}, 0, true],
  ])('with %j, no-store on page %i is written out: %s', async (options, page, isWritten) => {
    const { query, store, cache } = await queryOf(
      (r, _, n) =>
        sendJson(r, list(`secret ${n}`), {
          'cache-control': n === page ? 'no-store' : 'max-age=60',
          link: n ? '' : '<?2>; rel=next',
        }),
      options,
    );
    await query.load();
    expect(dehydrate(store, cache).includes('secret')).toBe(isWritten);
  });
});
