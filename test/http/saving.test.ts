import jsonServer from 'json-server';
import { describe, expect, onTestFinished, test } from 'vitest';
import { httpFetcher, httpPages, restSaver } from 'samekey/http';
import { cacheOf } from '../cache/support';
import { ids, refusal, rejection, rowsOf, storeOf } from '../support/basics';
import { listen, sendJson, serve } from '../support/server';
import { noContent } from './support';

describe('against json-server', () => {
  async function start() {
    const router = jsonServer.router({
      todos: rowsOf(5, (id) => ({ id: id + 1, title: 'a', done: false })),
    });
    const statuses = [];
    const app = jsonServer.create();
    app.use(
      (_, response, next) => (
        response.on('finish', () => statuses.push(response.statusCode)),
        next()
      ),
    );
    const { url, close } = await listen(app.use(router));
    onTestFinished(close);
    return {
      url: `${url}/todos`,
      statuses,
      stored: () => router.db.get('todos').value(),
      ...cacheOf(),
    };
  }

  test.each(['put', 'patch'])('creates, updates by %s and removes', async (update) => {
    const { url, stored, store, cache } = await start();
    const all = cache.query('all', httpFetcher(url), { includes: () => true });
    await all.load();
    store.update(1, { title: 'b' });
    store.remove(2);
    store.add({ id: -1, title: 'new', done: false });
    const body = ({ id: _, ...fields }) => fields;
    const { swaps } = await store.save(restSaver(url, { update, body }));

    expect(swaps.map(({ before, after }) => [before.id, after.id])).toEqual([[-1, 6]]);
    expect(store.isDirty()).toBe(false);
    expect(ids(stored())).toEqual([1, 3, 4, 5, 6]);
    const { items } = all;
    expect(items).toEqual(stored());
    expect(await all.refetch()).toBe(items);
  });

  test("a PATCH leaves someone else's change to another field", async () => {
    const { url, stored, store, cache } = await start();
    await cache.query('all', httpFetcher(url)).load();
    stored()[0].done = true;
    store.update(1, { title: 'b' });
    await store.save(restSaver(url, { update: 'patch' }));
    expect(store.get(1)).toEqual({ id: 1, title: 'b', done: true });
  });

  test('pages by its Link header', async () => {
    const { url, cache } = await start();
    const pages = cache.pages('pages', httpPages(`${url}?_page=1&_limit=2`));
    expect(ids(await pages.load())).toEqual([1, 2]);
    while (pages.hasMore) await pages.loadMore();
    expect(ids(pages.items)).toEqual([1, 2, 3, 4, 5]);
  });

  test('revalidates by its ETag', async () => {
    const { url, cache, statuses } = await start();
    const all = cache.query('all', httpFetcher(url));
    expect(await all.load()).toBe(await all.refetch());
    expect(statuses).toEqual([200, 304]);
  });
});

async function saveOne(answer, options = {}, { id = 1, path = '/rows' } = {}) {
  const { url, requests } = await serve(answer);
  const store = storeOf([{ id, a: 1, b: 1 }]);
  store.update(id, { a: 2 });
  const error = await store.save(restSaver(url + path, options)).then(
    () => undefined,
    ({ failures }) => failures[0].error,
  );
  return { store, requests, error };
}

test.each([
  ['put', 'PUT', 'application/json', { id: 1, a: 2, b: 1 }],
  ['patch', 'PATCH', 'application/json', { a: 2 }],
  ['merge-patch', 'PATCH', 'application/merge-patch+json', { a: 2 }],
  ['json-patch', 'PATCH', 'application/json-patch+json', [{ op: 'replace', path: '/a', value: 2 }]],
])('an update by %s, answered with 204', async (update, method, type, body) => {
  const { store, requests } = await saveOne(noContent, { update });
  expect(requests).toMatchObject([
    { method, headers: { 'content-type': type }, body: JSON.stringify(body) },
  ]);
  expect(store.original(1).a).toBe(2);
});

test.each([
  ['a/b?c#d é%', '/rows', '/rows/a%2Fb%3Fc%23d%20%C3%A9%25'],
  ['../admin', '/rows?v=2', '/rows/..%2Fadmin?v=2'],
  ['$&', '/rows/', '/rows/%24%26/'],
])('the id %s stays one segment under %s', async (id, path, expected) => {
  const { requests } = await saveOne(noContent, {}, { id, path });
  expect(requests[0].path).toBe(expected);
});

test.each(['', '.', '..'])(
  'the id "%s" is never sent, as it would name another resource',
  async (id) => {
    const { requests, error, store } = await saveOne(noContent, {}, { id });
    expect([requests.length, error.code, store.isDirty()]).toEqual([0, 'INVALID_ARGUMENT', true]);
  },
);

test('an id may be several segments, and a reply may be in an envelope', async () => {
  const { requests, store } = await saveOne((r) => sendJson(r, { row: { id: 1, a: 3 } }), {
    id: ({ id }) => ['x y', id],
    select: ({ row }) => row,
  });
  expect([requests[0].path, store.get(1)]).toEqual(['/rows/x%20y/1', { id: 1, a: 3 }]);
});

test.each([
  ['a 422', (r) => sendJson(r, { a: 'taken' }, {}, 422), { status: 422, body: { a: 'taken' } }],
  [
    'a log-in page',
    (r) => r.writeHead(200, { 'content-type': 'text/html' }).end('<p>'),
    { status: 200 },
  ],
  ['a reset', (r) => r.socket.resetAndDestroy(), { status: 0 }],
  ['a reply that is no row', (r) => sendJson(r, { ok: true }), { code: 'INVALID_REPLY' }],
])('after %s the edit is still pending, and was sent once', async (_, answer, expected) => {
  const { store, error, requests } = await saveOne(answer);
  expect(error).toMatchObject(expected);
  expect([store.dirtyFields(1), requests.length]).toEqual([['a'], 1]);
});

test('a 201 with no body is followed to its Location', async () => {
  const { url } = await serve((r, { method, path }) =>
    method === 'POST'
      ? r.writeHead(201, { location: '/rows/7' }).end()
      : sendJson(r, { id: 7, path }),
  );
  const store = storeOf();
  store.add({ id: -1 });
  await store.save(restSaver(`${url}/rows`));
  expect(store.toArray()).toEqual([{ id: 7, path: '/rows/7' }]);
});

test('removing what is gone succeeds, and being sent to a log-in page does not', async () => {
  const { url } = await serve((r, { path }) => {
    if (path === '/login') r.writeHead(200, { 'content-type': 'text/html' }).end('<form>');
    else r.writeHead(path === '/rows/0' ? 404 : 303, { location: '/login' }).end();
  });
  const store = storeOf(rowsOf(2));
  store.batch(() => [0, 1].forEach(store.remove));
  await rejection(store.save(restSaver(`${url}/rows`)));
  expect(ids(store.pending().removed)).toEqual([1]);
});

test('an unknown way to update is refused', () => {
  expect(refusal('INVALID_ARGUMENT', () => restSaver('/rows', { update: 'post' })).message).toMatch(
    /put, patch/,
  );
});

test.each([
  ['/rows/7', { id: 7 }, undefined],
  ['/rows/a%20b', { id: 'a b' }, undefined],
  ['/jobs/1', { id: -1 }, 'INVALID_REPLY'],
])(
  'a row that was created at %s, which cannot be read, is never rolled back',
  async (location, row, code) => {
    const { url } = await serve((r, { method }) =>
      r.writeHead(method === 'POST' ? 201 : 503, { location }).end(),
    );
    const store = storeOf();
    store.add({ id: -1 });
    const { failures } = await store
      .save(restSaver(`${url}/rows`), { onError: 'revert' })
      .catch((error) => error);
    expect([store.toArray(), failures?.[0].error.code]).toEqual([[row], code]);
  },
);
