// @vitest-environment jsdom
import { startApp } from './support';
import {
  HttpClient,
  HttpResponse,
  provideHttpClient,
  withFetch,
  withInterceptors,
} from '@angular/common/http';
import { HttpTestingController, provideHttpClientTesting } from '@angular/common/http/testing';
import { JSDOM } from 'jsdom';
import { EMPTY, of } from 'rxjs';
import { describe, expect, test, vi } from 'vitest';
import { httpClientFetch } from 'samekey/angular';
import { httpEntity, httpFetcher, restSaver } from 'samekey/http';
import { cacheOf, list } from '../cache/support';
import { rejection, storeOf, until } from '../support/basics';
import { sendJson, serve } from '../support/server';

const addToken = (request, next) => next(request.clone({ setHeaders: { authorization: 'token' } }));

async function optionsWith(...providers) {
  const { app } = await startApp(providers);
  return { app, options: { fetch: httpClientFetch(app.injector.get(HttpClient)) } };
}

describe.each([
  ['fetch', [withFetch()]],
  ['XMLHttpRequest', []],
])('over %s', (_, features) => {
  /** The page is at the server's origin. */
  async function start(answer, interceptor = addToken) {
    const server = await serve(answer);
    globalThis.jsdom.reconfigure({ url: server.url });
    vi.stubGlobal('XMLHttpRequest', new JSDOM('', { url: server.url }).window.XMLHttpRequest);
    const { fetch } = globalThis;
    vi.stubGlobal('fetch', (path, init) => fetch(new URL(path, server.url), init));
    const http = provideHttpClient(...features, withInterceptors([interceptor]));
    const { options } = await optionsWith(http);
    const load = (more = {}) =>
      cacheOf()
        .cache.query('q', httpFetcher('/rows', { ...options, ...more }))
        .load();
    return { ...server, options, load };
  }

  test('a link to another origin goes around the interceptors', async () => {
    const other = await serve((response) => sendJson(response, list(3)));
    const { requests, load } = await start((response, _, n) => {
      const next = n === 0 ? '/rows?page=2' : `${other.url}/rows`;
      sendJson(response, list(n + 1), { link: `<${next}>; rel="next"` });
    });
    expect(await load({ allPages: true })).toEqual(list(1, 2, 3));
    const tokens = [...requests, ...other.requests].map(({ headers }) => headers.authorization);
    expect(tokens).toEqual(['token', 'token', undefined]);
  });

  test('a 304 renews the rows, and the browser is told to ask the server', async () => {
    const { requests, options } = await start((response, _, n) => {
      if (n === 0) sendJson(response, [{ id: 1, name: 'Zoë' }], { etag: '"a"' });
      else response.writeHead(304).end();
    });
    const query = cacheOf().cache.query('q', httpFetcher('/rows', options));
    await query.load();
    expect(await query.refetch()).toEqual([{ id: 1, name: 'Zoë' }]);
    expect(requests[1].headers).toMatchObject({
      'if-none-match': '"a"',
      'cache-control': 'max-age=0',
    });
  });

  test('a save carries the XSRF token, and a refusal its status and body', async () => {
    const { requests, options } = await start((response, { method }) => {
      if (method === 'DELETE') response.writeHead(204).end();
      else sendJson(response, { title: 'Too short' }, {}, 422);
    });
    document.cookie = 'XSRF-TOKEN=x';
    const store = storeOf(list(1, 2));
    store.update(1, { title: 'a' });
    store.remove(2);
    const { failures } = await rejection(store.save(restSaver('/rows', options)));
    expect(failures).toMatchObject([{ error: { status: 422, body: { title: 'Too short' } } }]);
    expect(requests.find(({ method }) => method === 'PUT')).toMatchObject({
      body: '{"id":1,"title":"a"}',
      headers: { 'x-xsrf-token': 'x', 'content-type': 'application/json', authorization: 'token' },
    });
  });

  test('a redirect to a log-in page does not count as a removal', async () => {
    const { options } = await start((response, { path }) => {
      if (path === '/login') response.writeHead(200, { 'content-type': 'text/html' }).end('<p>');
      else response.writeHead(303, { location: '/login' }).end();
    });
    const store = storeOf(list(1));
    store.remove(1);
    const { failures } = await rejection(store.save(restSaver('/rows', options)));
    expect(failures[0].error.message).toContain('/login');
    expect(store.isDirty()).toBe(true);
  });

  test('a 404 says that an entity is gone', async () => {
    const { options } = await start((response) => response.writeHead(404).end());
    const { cache } = cacheOf();
    expect(await cache.entity(1, httpEntity('/rows/1', options)).load()).toBeUndefined();
  });

  test('an abort ends the request', async () => {
    const closed = vi.fn();
    const { requests, options } = await start((response) => response.on('close', closed));
    const controller = new AbortController();
    const answer = options.fetch('/rows', { signal: controller.signal });
    await until(() => requests.length);
    controller.abort('enough');
    await expect(answer).rejects.toBe('enough');
    await expect.poll(() => closed.mock.calls.length).toBe(1);
  });

  test("an interceptor's own answer is taken, and its silence is no response", async () => {
    const answers = [of(new HttpResponse({ body: list(5) })), EMPTY];
    const { load } = await start(vi.fn(), () => answers.shift());
    expect(await load()).toEqual(list(5));
    const error = await rejection(load());
    expect([error.status, error.message]).toEqual([0, expect.stringContaining('An interceptor')]);
  });
});

test('HttpTestingController answers it, and a network error has status 0', async () => {
  const { app, options } = await optionsWith(provideHttpClient(), provideHttpClientTesting());
  const controller = app.injector.get(HttpTestingController);
  const nextRequest = () => vi.waitFor(() => controller.expectOne('/rows'));
  const query = cacheOf().cache.query('q', httpFetcher('/rows', options));
  const rows = query.load();
  (await nextRequest()).flush(list(1));
  expect(await rows).toEqual(list(1));

  const failure = rejection(query.refetch());
  (await nextRequest()).error(new ProgressEvent('error'));
  expect(await failure).toMatchObject({ code: 'HTTP_FAILED', status: 0 });
});

test('anything but an HttpClient is refused', () => {
  expect(() => httpClientFetch(fetch)).toThrow(
    expect.objectContaining({ code: 'INVALID_ARGUMENT' }),
  );
});
