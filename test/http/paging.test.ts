import { describe, expect, test } from 'vitest';
import { httpPages } from 'samekey/http';
import { cacheOf, list } from '../cache/support';
import { ids, rejection } from '../support/basics';
import { sendJson, serve } from '../support/server';
import { queryOf } from './support';

const select = (body) => body.results;

/** Answers with the envelope and row 1, and after that with row 2 alone. */
const twoPages =
  (envelope, headers = {}) =>
  (response, _, n) =>
    n
      ? sendJson(response, { results: list(2), next: null })
      : sendJson(response, { results: list(1), ...envelope }, headers);

describe('links in the body', () => {
  test.each([
    [{ next: '/rows?page=2' }],
    [{ next: '?page=2' }],
    [{ links: { next: '/rows?page=2' } }],
    [{ links: { next: { href: '/rows?page=2' } } }],
    [{ _links: { next: { href: '/rows?page=2' } } }],
    [{ '@odata.nextLink': 'rows?page=2' }],
    [{ next: 2, links: { next: '?page=2' } }],
    [{ next: '?page=2' }, { link: '</s.css>; rel=preload' }],
    [{ next: '?page=9' }, { link: '<?page=2>; rel=next' }],
  ])('%j with the headers %j leads to page 2', async (envelope, headers) => {
    const { query, requests } = await queryOf(twoPages(envelope, headers), {
      select,
      allPages: true,
    });
    expect([ids(await query.load()), requests[1].path]).toEqual([[1, 2], '/rows?page=2']);

    const { url } = await serve(twoPages(envelope, headers));
    const pages = cacheOf().cache.pages('rows', httpPages(`${url}/rows`, { select }));
    await pages.load();
    expect([ids(await pages.loadMore()), pages.hasMore]).toEqual([[1, 2], false]);
  });

  test.each([2, 'b2Zmc2V0', 'httpish', true, '', { id: 2 }])('%j is no link', async (next) => {
    const { query } = await queryOf(twoPages({ next }), { select, allPages: true });
    expect(ids(await query.load())).toEqual([1]);
  });

  test('are left alone unless all pages are asked for', async () => {
    const { query } = await queryOf(twoPages({ next: '?page=2' }), { select });
    expect(ids(await query.load())).toEqual([1]);
  });

  test('credentials do not follow one to another origin', async () => {
    const other = await serve((r) => sendJson(r, { results: list(2) }));
    const { url, requests } = await serve(twoPages({ next: `${other.url}/rows` }));
    const options = { select, headers: { 'x-api-key': 'secret' } };
    const pages = cacheOf().cache.pages('rows', httpPages(`${url}/rows`, options));
    await pages.load();
    expect(ids(await pages.loadMore())).toEqual([1, 2]);
    const keys = [...requests, ...other.requests].map(({ headers }) => headers['x-api-key']);
    expect(keys).toEqual(['secret', undefined]);
  });
});

describe('the next option', () => {
  test('outranks every other link, and asks for all pages', async () => {
    const answer = twoPages({ cursor: 'a&b', next: '?wrong' }, { link: '<?wrong>; rel=next' });
    const next = ({ cursor }) => cursor && `?${new URLSearchParams({ cursor })}`;
    const { query, requests } = await queryOf(answer, { select, next });
    expect([ids(await query.load()), requests[1].path]).toEqual([[1, 2], '/rows?cursor=a%26b']);
  });

  test.each([
    [() => 2, /not an HTTP URL: 2/],
    [(body) => body.paging.next, /next threw on/],
  ])('%s is an error that says so', async (next, text) => {
    const { query } = await queryOf(twoPages({}), { select, next });
    expect((await rejection(query.load())).message).toMatch(text);
  });
});

describe('pages that do not end', () => {
  const circle = (response, { path }) =>
    sendJson(response, { results: list(path), next: path === '/rows' ? '/b' : '/rows' });

  test('a circle is refused, and not retried', async () => {
    const { query, requests } = await queryOf(circle, { select, allPages: true }, { retry: 2 });
    expect((await rejection(query.load())).message).toMatch(/rows was a page already/);
    expect(requests).toHaveLength(2);
  });

  test('a page at a time, a circle is refused too, and the pages so far stay', async () => {
    const { url } = await serve(circle);
    const pages = cacheOf().cache.pages('rows', httpPages(`${url}/rows`, { select }));
    await pages.load();
    expect((await rejection(pages.loadMore())).message).toMatch(/do not come to an end/);
    expect(ids(pages.items)).toEqual(['/rows']);
  });

  test('a refetch of the same pages is no circle', async () => {
    const { url } = await serve((r, { path }) =>
      sendJson(r, { results: list(path), next: path === '/rows' ? '/b' : null }),
    );
    const pages = cacheOf().cache.pages('rows', httpPages(`${url}/rows`, { select }));
    await pages.load();
    await pages.loadMore();
    expect(ids(await pages.refetch())).toEqual(['/rows', '/b']);
  });

  test('small pages stop at 10,000', async () => {
    let count = 0;
    const fetch = async () => Response.json({ results: [], next: `?page=${++count}` });
    const { query } = await queryOf(() => {}, { select, allPages: true, fetch }, { retry: 2 });
    expect((await rejection(query.load())).message).toMatch(/the limit is 10000 pages/);
    expect(count).toBe(10_000);
  });
});
