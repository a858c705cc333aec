import { describe, expect, test, vi } from 'vitest';
import { HttpError, httpFetcher, httpPages } from 'samekey/http';
import { cacheOf, list, MINUTE } from '../cache/support';
import { ids, record, rejection, stopClock } from '../support/basics';
import { sendJson, serve } from '../support/server';
import { queryOf } from './support';

describe('revalidation', () => {
  const modified = 'Sun, 06 Nov 1994 08:49:37 GMT';

  test.each([
    ['etag', 'if-none-match', 'W/"one"'],
    ['last-modified', 'if-modified-since', modified],
  ])('a 304 to %s renews the TTL with no parse and no diff', async (name, condition, value) => {
    const wait = stopClock();
    const select = vi.fn((body) => body);
    const { query, store, requests } = await queryOf(
      (response, { headers }) =>
        headers[condition] === value
          ? response.writeHead(304).end()
          : sendJson(response, list(1, 2), { [name]: value }),
      { select },
    );
    const items = await query.load();
    const changes = record(store.changes$);
    for (let i = 0; i < 2; i++) {
      wait(MINUTE);
      expect(query.state.stale).toBe(true);
      expect(await query.load()).toBe(items);
      expect(query.state.stale).toBe(false);
    }
    expect(requests.map(({ headers }) => headers[condition])).toEqual([undefined, value, value]);
    expect([select.mock.calls.length, changes.length]).toEqual([1, 0]);
  });

  test('after a log-out nothing is revalidated, as there is nothing left to confirm', async () => {
    const { query, store, requests } = await queryOf((r) => sendJson(r, list(1), { etag: '"a"' }));
    await query.load();
    store.clear();
    expect(ids(await query.load())).toEqual([1]);
    expect(requests[1].headers['if-none-match']).toBeUndefined();
  });

  test('a 304 that nobody asked for is an error, not an empty list', async () => {
    const { query } = await queryOf((response) => response.writeHead(304).end());
    expect(await rejection(query.load())).toMatchObject({ code: 'HTTP_FAILED', status: 304 });
  });
});

describe('a TTL from the response', () => {
  test.each([
    [{ 'cache-control': 'max-age=100' }, 100],
    [{ 'cache-control': 'private, Max-Age="100"' }, 100],
    [{ 'cache-control': 'max-age=100, s-maxage=5', age: '30' }, 70],
    [{ 'cache-control': 'max-age=100', age: 'soon' }, 100],
    [{ 'cache-control': 'max-age=100', age: '200' }, 0],
    [{ 'cache-control': 'max-age=100, no-cache' }, 0],
    [{ 'cache-control': 'no-store' }, 0],
    [{ date: 'Sun, 06 Nov 1994 08:00:00 GMT', expires: 'Sun, 06 Nov 1994 08:00:20 GMT' }, 20],
    [{ expires: '0' }, 0],
    [{}, 60],
  ])('%j lasts %i seconds', async (headers, seconds) => {
    const wait = stopClock();
    const { query } = await queryOf((r) => sendJson(r, [], headers), { cacheControl: true });
    await query.load();
    wait(Math.max(0, seconds * 1000 - 1));
    expect(query.state.stale).toBe(seconds === 0);
    wait(1);
    expect(query.state.stale).toBe(true);
  });

  test('is used only when asked for', async () => {
    const { query } = await queryOf((r) => sendJson(r, [], { 'cache-control': 'no-store' }));
    await query.load();
    expect(query.state.stale).toBe(false);
  });
});

describe('bodies', () => {
  const rows = [{ id: 1, name: 'Besançon “€”' }];
  const json = JSON.stringify(rows);
  const utf16 = Buffer.from(`\ufeff${json}`, 'utf16le');
  const windows1252 = Buffer.from('[{"id":1,"name":"Besan\xe7on \x93\x80\x94"}]', 'latin1');

  test.each([
    ['UTF-8 with a byte-order mark', '', Buffer.from(`\ufeff${json}`)],
    ['a mark that contradicts the charset', ';charset=iso-8859-1', Buffer.from(`\ufeff${json}`)],
    ['UTF-16LE', '', utf16],
    ['UTF-16BE', '', Buffer.from(utf16).swap16()],
    ['declared UTF-16 with no mark', '; charset=utf-16le', utf16.subarray(2)],
    ['a declared code page', '; Charset="Windows-1252"', windows1252],
  ])('%s is read', async (_, charset, bytes) => {
    const { query } = await queryOf((response) =>
      response.writeHead(200, { 'content-type': `application/json${charset}` }).end(bytes),
    );
    expect(await query.load()).toEqual(rows);
  });

  test.each([204, 200])('an empty %i is an empty list', async (status) => {
    const { query } = await queryOf((r) => r.writeHead(status).end(), { select: (b) => b.data });
    expect(await query.load()).toEqual([]);
    expect(query.state.status).toBe('success');
  });

  test('select opens an envelope', async () => {
    const { query } = await queryOf((r) => sendJson(r, { data: rows }), { select: (b) => b.data });
    expect(await query.load()).toEqual(rows);
  });

  const cutOff = (response) => {
    response.writeHead(200, { 'content-length': 999 });
    response.write('[{"id":', () => response.destroy());
  };

  test.each([
    ['an HTML page', 200, /not JSON.*<html>/, (r) => r.end('<html>Log in</html>')],
    ['an HTML error page', 502, /Bad gateway/, (r) => r.writeHead(502).end('<h1>Bad gateway')],
    ['a JSON error', 403, /Not yours/, (r) => sendJson(r, { error: 'Not yours' }, {}, 403)],
    ['cut-off JSON', 200, /cut off/, (r) => r.end('[{"id":1},{"i')],
    ['a truncated transfer', 200, /cut off/, cutOff],
    ['a reset', 0, /no response/, (r) => r.socket.resetAndDestroy()],
    ['an envelope', 200, /Use select/, (r) => sendJson(r, { data: [] })],
    ['null', 200, /a list is wanted/, (r) => sendJson(r, null)],
    ['an undeclared code page', 200, /Declare its charset/, (r) => r.end(windows1252)],
  ])('%s gives an error with status and URL, and the data stays', async (_, status, text, fail) => {
    const { query, url } = await queryOf((r, __, n) => (n ? fail(r) : sendJson(r, rows)));
    const items = await query.load();
    const error = await rejection(query.refetch());
    expect(error).toBeInstanceOf(HttpError);
    expect(error).toMatchObject({ code: 'HTTP_FAILED', status, url: `${url}/rows` });
    expect(error.message).toMatch(text);
    expect(error.message).toContain(`GET ${url}/rows`);
    expect(query.items).toBe(items);
  });
});

describe('slow and failing servers', () => {
  test('a timeout is an error that says so', async () => {
    const { query } = await queryOf(() => {}, { timeout: 30 });
    expect((await rejection(query.load())).message).toMatch(/took over 30 ms/);
  });

  test('leaving closes the connection', async () => {
    let isClosed = false;
    const { query, requests } = await queryOf((r) => r.on('close', () => (isClosed = true)));
    const items = record(query.items$);
    await expect.poll(() => requests.length).toBeTruthy();
    items.stop();
    await expect.poll(() => isClosed).toBe(true);
  });

  test('a delayed response does not undo a later push', async () => {
    let release;
    const { query, store } = await queryOf((r) => (release = () => sendJson(r, [{ id: 1, v: 1 }])));
    const loading = query.load();
    await expect.poll(() => release).toBeTruthy();
    store.receive([{ id: 1, v: 2 }]);
    release();
    expect(await loading).toEqual([{ id: 1, v: 2 }]);
  });

  test('a reset and a 503 are retried, with fresh headers each time', async () => {
    let token = 0;
    const answers = [
      (r) => r.socket.resetAndDestroy(),
      (r) => r.writeHead(503).end(),
      (r) => sendJson(r, list(1)),
    ];
    const { query, requests } = await queryOf(
      (r, _, n) => answers[n](r),
      { headers: async () => ({ authorization: `Bearer ${++token}` }) },
      { retry: 2 },
    );
    expect(ids(await query.load())).toEqual([1]);
    expect(requests.map(({ headers }) => headers.authorization.at(-1))).toEqual(['1', '2', '3']);
  });

  test.each([
    [404, {}],
    [429, { 'retry-after': '3600' }],
  ])('a %i with %j is not retried', async (status, headers) => {
    const { query, requests } = await queryOf(
      (r) => r.writeHead(status, headers).end(),
      {},
      { retry: 2 },
    );
    expect((await rejection(query.load())).status).toBe(status);
    expect(requests).toHaveLength(1);
  });

  test.each([
    ['120', 120_000],
    ['Sun, 06 Nov 1994 08:00:05 GMT', 5000],
    ['Sunday, 06-Nov-94 08:00:05 GMT', 5000],
    ['Sun Nov  6 08:00:05 1994', 5000],
    ['Sun, 06 Nov 1994 07:00:00 GMT', 0],
    ['-1', undefined],
  ])('Retry-After: %s is %s ms', async (value, retryAfter) => {
    const headers = { date: 'Sun, 06 Nov 1994 08:00:00 GMT', 'retry-after': value };
    const { query } = await queryOf((r) => r.writeHead(503, headers).end());
    expect((await rejection(query.load())).retryAfter).toBe(retryAfter);
  });
});

describe('Link pagination', () => {
  test.each([
    '<?page=2>; rel="next"',
    '<?page=0>; rel=prev, </rows?page=2>; rel=NEXT',
    '<?page=9>; title="a, b; rel=next"; rel="last", <?page=2>; rel="last next"',
    '<?page=9>; rel=next; anchor="/other", <?page=2>; rel=next',
    '</s.css>; rel=preload; crossorigin, <?page=2>; rel=next',
    '</s.css>;crossorigin;rel=preload;, , <?page=2> ; nopush ; rel = next ;',
    '<?ids=1,2;3>; title="a \\" <b>, c"; rel=prev; rel=next, <?page=2#top>; rel=next',
    "<?page=2>; title*=UTF-8'de'n%c3%a4chste; rel=next",
  ])('follows %s', async (link) => {
    const { url, requests } = await serve((r, _, n) =>
      n ? sendJson(r, list(4, 3)) : sendJson(r, list(5, 4), { link }),
    );
    const pages = cacheOf().cache.pages('rows', httpPages(`${url}/rows`));
    await pages.load();
    expect(ids(await pages.loadMore())).toEqual([5, 4, 3]);
    expect([requests[1].path, pages.hasMore]).toEqual(['/rows?page=2', false]);
  });

  test('credentials do not follow a link to another origin', async () => {
    const other = await serve((r) => sendJson(r, list(3)));
    const links = ['<?page=2>; rel=next', `<${other.url}/rows>; rel=next`];
    const fetch = vi.fn(globalThis.fetch);
    const { query, requests } = await queryOf(
      (r, _, n) => sendJson(r, list(n + 1), { link: links[n] }),
      {
        allPages: true,
        headers: { authorization: 'secret', 'x-api-key': 'secret' },
        credentials: 'include',
        fetch,
      },
    );
    expect(ids(await query.load())).toEqual([1, 2, 3]);
    expect(requests.map(({ headers }) => headers['x-api-key'])).toEqual(['secret', 'secret']);
    expect(Object.values(other.requests[0].headers)).not.toContain('secret');
    expect(fetch.mock.calls.map(([, init]) => init.credentials)).toEqual([
      'include',
      'include',
      'omit',
    ]);
  });

  test.each([
    ['</rows>; rel=next', /do not come to an end/],
    ['<data:,[]>; rel=next', /not an HTTP URL/],
    ['<?page=2; rel=next', /malformed/],
  ])('%s is an error, and half a list is not cached', async (link, text) => {
    const { query, store } = await queryOf((r) => sendJson(r, list(1), { link }), {
      allPages: true,
    });
    expect((await rejection(query.load())).message).toMatch(text);
    expect(store.size).toBe(0);
  });
});

test('outside a page, a relative URL is refused by name', async () => {
  const error = await rejection(cacheOf().cache.query('rows', httpFetcher('/rows')).load());
  expect(error.message).toMatch(/must be absolute.*\/rows/);
});
