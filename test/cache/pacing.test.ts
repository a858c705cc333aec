import { afterEach, beforeEach, describe, expect, test, vi } from 'vitest';
import { ids, manual, record, rejection, until } from '../support/basics';
import { answer, cacheOf, list, MINUTE, pass } from './support';

beforeEach(() => vi.useFakeTimers());
afterEach(() => vi.useRealTimers());

async function watched() {
  const fetcher = manual();
  const query = cacheOf().cache.query('q', fetcher);
  const lists = record(query.items$);
  await answer(fetcher, 0, list(0));
  return { fetcher, query, lists };
}

describe('invalidations', () => {
  test('in one tick make two requests, and resolve with an answer that is later than they are', async () => {
    const { fetcher, query } = await watched();
    const seen = Array.from({ length: 20 }, () => query.invalidate().then(() => query.items[0].id));
    const loading = query.load();
    await answer(fetcher, 1, list(1));
    expect([ids(query.items), query.state]).toMatchObject([[1], { stale: true, fetching: true }]);
    await answer(fetcher, 2, list(2));
    expect(await Promise.all(seen)).toEqual([1, ...Array(19).fill(2)]);
    expect([await loading, query.state.stale, fetcher.calls.length]).toEqual([list(2), false, 3]);
  });

  test('that come faster than the server answers do not starve the query', async () => {
    let count = 0;
    const fetcher = () => new Promise((resolve) => setTimeout(resolve, 40, list(++count)));
    const query = cacheOf().cache.query('q', fetcher);
    const lists = record(query.items$);
    for (let i = 0; i < 20; i++) {
      void query.invalidate();
      void query.load();
      await pass(10);
    }
    expect(lists.length).toBe(5);
    await pass(100);
    expect([ids(query.items), query.state.stale]).toEqual([[count], false]);
  });

  test('do not starve loadMore either', async () => {
    const query = cacheOf().cache.pages('q', async ({ cursor = 0 }) => {
      await new Promise((resolve) => setTimeout(resolve, 40));
      return { rows: list(cursor), next: cursor + 1 };
    });
    record(query.items$);
    await pass(40);
    const timer = setInterval(query.invalidate, 10);
    await pass(15);
    let items;
    void query.loadMore().then((loaded) => (items = loaded));
    await pass(300);
    clearInterval(timer);
    expect(items).toEqual(list(0, 1));
  });

  test('are followed up after a failure, but not once nobody watches', async () => {
    const { fetcher, query, lists } = await watched();
    const done = [query.invalidate(), query.invalidate()];
    fetcher.calls[1].reject('down');
    await until(() => fetcher.calls[2]);
    done.push(query.invalidate());
    lists.stop();
    await Promise.all(done);
    expect([fetcher.calls.length, query.state.fetching]).toEqual([3, false]);
  });
});

describe('Retry-After', () => {
  const headers = (value) => new Headers({ 'retry-after': value });

  test.each([
    ['Angular', () => ({ status: 429, headers: headers('30') })],
    ['ky', () => ({ response: { status: 503, headers: headers('30') } })],
    ['axios', () => ({ response: { status: 429, headers: { 'retry-after': '30' } } })],
    ['a date', () => ({ status: 429, headers: headers(new Date(30_000).toUTCString()) })],
  ])('is waited for: %s', async (_, error) => {
    vi.setSystemTime(0);
    const fetcher = vi.fn(() => []).mockRejectedValueOnce(error());
    void cacheOf({ retry: 1 }).cache.query('q', fetcher).load();
    await pass(29_999);
    expect(fetcher).toHaveBeenCalledTimes(1);
    await pass(1);
    expect(fetcher).toHaveBeenCalledTimes(2);
  });

  test('holds off polling', async () => {
    const fetcher = vi.fn(() => []).mockRejectedValueOnce({ status: 429, retryAfter: 30_000 });
    record(cacheOf({ refetchOn: { interval: 1000 } }).cache.query('q', fetcher).items$);
    await pass(29_999);
    expect(fetcher).toHaveBeenCalledTimes(1);
    await pass(2001);
    expect(fetcher).toHaveBeenCalledTimes(4);
  });
});

test('a failure goes with the last watcher of the items, so that the next one loads', async () => {
  const { fetcher, query, lists } = await watched();
  const states = record(query.state$);
  void query.invalidate();
  fetcher.calls[1].reject('down');
  await until(() => query.state.error);
  lists.stop();
  expect(query.state.error).toBe('down');
  states.stop();
  expect(query.state).toMatchObject({ status: 'success', stale: true, error: undefined });
  record(query.items$);
  await answer(fetcher, 2, list(2));
  expect(query.items).toEqual(list(2));
});

test('a failure that no watcher of the items saw stays', async () => {
  const query = cacheOf().cache.query('q', () => Promise.reject('down'));
  await rejection(query.load());
  record(query.state$).stop();
  await pass(MINUTE);
  expect(query.state.error).toBe('down');
});
