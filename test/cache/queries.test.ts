// @vitest-environment jsdom
import { concat, NEVER, Observable, of, throwError, VirtualTimeScheduler } from 'rxjs';
import { afterEach, beforeEach, describe, expect, test, vi } from 'vitest';
import { createCache, createView } from 'samekey';
import {
  ids,
  manual,
  NO_CHANGES,
  record,
  refusal,
  rejection,
  storeOf,
  until,
} from '../support/basics';
import { answer, cacheOf, DAY, list, MINUTE, pass } from './support';

beforeEach(() => vi.useFakeTimers());
afterEach(() => vi.useRealTimers());

describe('a query', () => {
  test('is the same for equal keys, and fetches only when asked', async () => {
    const { cache } = cacheOf();
    const [fetcher, filter] = [manual(), { done: false, page: 1 }];
    const query = cache.query(['todos', filter], fetcher);
    filter.page = 2;
    expect(cache.query(['todos', { page: 1, done: false }], fetcher)).toBe(query);
    const states = record(query.state$);
    expect([query.items, fetcher.calls]).toEqual([[], []]);
    const [loads, lists] = [[query.load(), query.load()], record(query.items$)];
    await answer(fetcher, 0, list(1));
    expect([await Promise.all(loads), lists, fetcher.calls.length]).toEqual([
      [list(1), list(1)],
      [list(1)],
      1,
    ]);
    await pass(MINUTE);
    expect(states.map(({ status, fetching, stale }) => [status, fetching, stale])).toEqual([
      ['idle', false, true],
      ['loading', true, true],
      ['success', false, false],
      ['success', false, true],
    ]);
  });

  test('gathers a stream into one entry, for as long as its TTL', async () => {
    const fetcher = vi.fn(() => of({ id: 1 }, list(2, 3)));
    const { cache } = cacheOf({ ttl: 10 * MINUTE });
    const load = async () => [
      ids(await cache.query('adverts', fetcher).load()),
      fetcher.mock.calls.length,
    ];
    expect(await load()).toEqual([[1, 2, 3], 1]);
    await pass(9 * MINUTE);
    expect(await load()).toEqual([[1, 2, 3], 1]);
    await pass(2 * MINUTE);
    expect(await load()).toEqual([[1, 2, 3], 2]);
  });

  test('caches an empty result, but not a failed or half-finished one', async () => {
    const { cache, store } = cacheOf();
    const replies = [
      [],
      list(1),
      concat(
        of({ id: 2 }),
        throwError(() => 'cut'),
      ),
      { data: [] },
      list(3),
    ];
    const query = cache.query('q', () => replies.shift());
    await query.load();
    const lists = record(query.items$);
    await query.refetch();
    expect(await rejection(query.refetch())).toBe('cut');
    expect((await rejection(query.refetch())).code).toBe('INVALID_ROWS');
    expect([query.state.status, ids(store)]).toEqual(['error', [1]]);
    await query.refetch();
    expect([lists.map(ids), query.state.error]).toEqual([[[], [1], [3]], undefined]);
  });

  test('holds the entities of the store, and emits only its own real changes', async () => {
    const { cache, store } = cacheOf();
    let rows = list(1, 2);
    const [query, other] = [
      cache.query('a', () => structuredClone(rows)),
      cache.query('b', () => list(2, 9)),
    ];
    const [items] = await Promise.all([query.load(), other.load()]);
    const changes = record(query.changes$);
    expect(await query.refetch()).toBe(items);
    expect(other.items[0]).toBe(items[1]);
    store.update(9, { n: 1 });
    store.remove(1);
    rows = list(3, 2, 1);
    expect(ids(await query.refetch())).toEqual([3, 2]);
    store.revert(1);
    expect(changes).toEqual([
      { ...NO_CHANGES, removed: list(1) },
      { ...NO_CHANGES, added: list(3) },
      { ...NO_CHANGES, added: list(1) },
    ]);
  });

  test('refuses bad arguments', () => {
    refusal('INVALID_ARGUMENT', () => createCache(storeOf(), {}));
    refusal('INVALID_ARGUMENT', () => createCache({}, { ttl: 1 }));
    refusal('INVALID_ARGUMENT', () => cacheOf().cache.query('q', () => [], { ttl: NaN }));
    refusal('INVALID_ARGUMENT', () => cacheOf().cache.query('q', Promise.resolve([])));
  });
});

describe('time', () => {
  test('a TTL of 30 days holds, and no timer fires early', async () => {
    const query = cacheOf({ ttl: 30 * DAY }).cache.query('q', () => list(1));
    await query.load();
    const states = record(query.state$);
    await pass(29 * DAY);
    expect(states.map(({ stale }) => stale)).toEqual([false]);
    await pass(DAY);
    expect(states.map(({ stale }) => stale)).toEqual([false, true]);
  });

  test.each([2 * MINUTE, -1])(
    'a clock that jumps by %i with no timer fired makes data stale',
    async (jump) => {
      const query = cacheOf().cache.query('q', () => list(1));
      await query.load();
      vi.setSystemTime(Date.now() + jump);
      expect(query.state.stale).toBe(true);
    },
  );

  test('a scheduler replaces the clock and the timer', async () => {
    const scheduler = new VirtualTimeScheduler();
    const { cache, store } = cacheOf({ scheduler });
    const fetchMany = vi.fn((refs) => list(...refs));
    await cache.query('q', () => list(1)).load();
    await cache.entities([1], fetchMany);
    scheduler.flush();
    expect([fetchMany.mock.calls, store.size, scheduler.now(), vi.getTimerCount()]).toEqual([
      [],
      0,
      5 * MINUTE,
      0,
    ]);
  });

  test('stale data is served while it is refreshed, within the window only', async () => {
    const fetcher = manual();
    const query = cacheOf({ staleWhileRevalidate: MINUTE }).cache.query('q', fetcher);
    void query.load();
    await answer(fetcher, 0, list(1));
    await pass(1.5 * MINUTE);
    expect([await query.load(), await query.load(), query.state.fetching]).toEqual([
      list(1),
      list(1),
      true,
    ]);
    record(query.items$).stop();
    await answer(fetcher, 1, list(2));
    await pass(2 * MINUTE);
    const late = query.load();
    await answer(fetcher, 2, list(3));
    expect(await late).toEqual(list(3));
  });
});

describe('requests', () => {
  test('refetch supersedes, and earlier callers get the newer answer', async () => {
    const fetcher = manual();
    const query = cacheOf().cache.query('q', fetcher);
    const loads = [query.load(), query.refetch()];
    await answer(fetcher, 1, list(2));
    await answer(fetcher, 0, list(1));
    expect([
      await Promise.all(loads),
      query.items,
      fetcher.calls[0].args[0].signal.aborted,
    ]).toEqual([[list(2), list(2)], list(2), true]);
  });

  test('are aborted when the last asker leaves', async () => {
    const [teardown, controller] = [vi.fn(), new AbortController()];
    const query = cacheOf().cache.query('q', () => new Observable(() => teardown));
    const [lists, viewed, load] = [
      record(query.items$),
      record(createView(query).items$),
      query.load({ signal: controller.signal }),
    ];
    record(query.state$);
    lists.stop();
    controller.abort('left');
    expect([await rejection(load), teardown.mock.calls.length]).toEqual(['left', 0]);
    viewed.stop();
    expect([teardown.mock.calls.length, query.state.status]).toEqual([1, 'idle']);
  });

  test.each([
    [undefined, 3],
    [500, 3],
    [408, 3],
    [429, 3],
    [400, 1],
    [404, 1],
  ])('with status %s are made %i times', async (status, count) => {
    const times = [];
    const fetcher = () => (times.push(Date.now()), Promise.reject({ status }));
    const failed = rejection(createCache(storeOf(), { ttl: 0 }).query('q', fetcher).load());
    await pass(MINUTE);
    expect([await failed, times.length]).toEqual([{ status }, count]);
    times
      .slice(1)
      .forEach((time, i) =>
        expect(Math.abs(time - times[i] - 375 * 2 ** i)).toBeLessThanOrEqual(125 * 2 ** i + 1),
      );
  });

  test('are retried as a function says, until nobody waits', async () => {
    const fetcher = vi.fn(() => Promise.reject('down'));
    const retry = vi.fn(() => 10_000);
    const lists = record(cacheOf().cache.query('q', fetcher, { retry }).items$);
    await pass(15_000);
    lists.stop();
    await pass(MINUTE);
    expect([fetcher.mock.calls.length, retry.mock.calls]).toEqual([
      2,
      [
        [1, 'down'],
        [2, 'down'],
      ],
    ]);
  });

  test('end when the cache or the store is disposed', async () => {
    for (const owner of ['cache', 'store']) {
      const parts = cacheOf();
      const query = parts.cache.query('q', () => NEVER);
      const [lists, load, entities] = [
        record(query.items$),
        query.load(),
        parts.cache.entities([1], manual()),
      ];
      parts[owner].dispose();
      for (const promise of [load, entities, query.load()]) {
        expect((await rejection(promise)).code).toBe('DISPOSED');
      }
      expect([lists.done, vi.getTimerCount()]).toEqual([true, 0]);
    }
  });
});

describe('invalidation', () => {
  test('goes by prefix or predicate, and refetches only what is watched', async () => {
    const { cache } = cacheOf();
    const fetcher = vi.fn(() => []);
    const queries = [
      ['todos', { done: true, page: 1 }],
      ['todos', { done: false }],
      'todos',
      ['users'],
    ].map((key) => cache.query(key, fetcher));
    const staleAfter = async (keys) => {
      await Promise.all(queries.map((query) => query.load()));
      await cache.invalidate(keys);
      return queries.map(({ state }) => +state.stale).join('');
    };
    expect([
      await staleAfter(['todos', { done: true }]),
      await staleAfter('todos'),
      await staleAfter((key) => key[0] === 'users'),
      await staleAfter(),
    ]).toEqual(['1000', '1110', '0001', '1111']);
    record(queries[3].items$);
    expect(await staleAfter()).toBe('1110');
  });

  test('during a request does not let its answer pass for fresh', async () => {
    const fetcher = manual();
    const query = cacheOf().cache.query('q', fetcher);
    void query.load();
    await query.invalidate();
    await answer(fetcher, 0, list(1));
    expect([query.items, query.state.stale]).toEqual([list(1), true]);
    const lists = record(query.items$);
    void query.invalidate();
    await answer(fetcher, 1, list(2));
    await answer(fetcher, 2, list(3));
    expect([lists.map(ids), query.state.stale]).toEqual([[[1], [3]], false]);
  });
});

describe('refetchOn', () => {
  test.each([
    ['focus', window, 'focus'],
    ['focus', document, 'visibilitychange'],
    ['reconnect', window, 'online'],
  ])('%s refetches what is stale and watched', async (cause, target, type) => {
    const { cache } = cacheOf();
    const [fetcher, other] = [vi.fn(() => []), vi.fn(() => [])];
    const query = cache.query('q', fetcher, { refetchOn: { [cause]: true } });
    const lists = record(query.items$);
    record(cache.query('other', other).items$);
    const countAfter = async (delay) => {
      await pass(delay);
      target.dispatchEvent(new Event(type));
      await until(() => !query.state.fetching);
      return fetcher.mock.calls.length;
    };
    expect([await countAfter(1), await countAfter(MINUTE)]).toEqual([1, 2]);
    lists.stop();
    expect([await countAfter(MINUTE), other.mock.calls.length]).toEqual([2, 1]);
    cache.dispose();
  });

  test('an interval polls while watched and visible, through failures', async () => {
    const fetcher = vi.fn(() => Promise.reject('down'));
    const lists = record(
      cacheOf({ refetchOn: { interval: 1000 } }).cache.query('q', fetcher).items$,
    );
    await pass(3500);
    const hidden = vi.spyOn(document, 'visibilityState', 'get').mockReturnValue('hidden');
    await pass(5000);
    hidden.mockRestore();
    await pass(1000);
    lists.stop();
    await pass(5000);
    expect(fetcher).toHaveBeenCalledTimes(5);
  });
});

test('the caller may go on changing the search parameters of a key', async () => {
  const { cache } = cacheOf();
  const search = new URLSearchParams('page=1');
  await cache.query(['rows', search], () => list(1)).load();
  search.set('page', '2');
  expect(await cache.query(['rows', search], () => list(2)).load()).toEqual(list(2));
});
