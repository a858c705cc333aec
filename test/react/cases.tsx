// versions.test.ts builds this file once for each React, and runs it.
import { text as textOf } from 'node:stream/consumers';
import { PassThrough } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { startTransition, useEffect, useState, version } from 'react';
import { version as domVersion } from 'react-dom';
import { renderToPipeableStream, renderToString } from 'react-dom/server';
import { expect, onTestFinished, test, vi } from 'vitest';
import { createView } from 'samekey';
import { dehydrate } from 'samekey/persist';
import {
  Hydrate,
  useEntity,
  useEntityQuery,
  useQuery,
  useSaveState,
  useSuspenseQuery,
  useTotal,
  useView,
} from 'samekey/react';
import { answer, cacheOf, list } from '../cache/support';
import { ids, manual, refusal, settle, storeOf, until } from '../support/basics';
import { Guarded, show } from './page';
import { TodoForm } from './todo-form';

export const versions = [version, domVersion];

const refused = () => Promise.reject(Object.assign(new Error('refused'), { status: 400 }));

function Rows({ query }) {
  const { items, error } = useSuspenseQuery(query);
  return <p>{`rows ${ids(items)}${error ? ` ${error.message}` : ''}`}</p>;
}

function Status({ query }) {
  return <i>{useQuery(query).status} </i>;
}

function Title({ store, id }) {
  return <b>{useEntity(store, id)?.title ?? 'none'} </b>;
}

function Spy({ query, options, seen }) {
  const result = useQuery(query, options);
  useEffect(() => void seen.push(result), [seen, result]);
  return <p>{`${result.status} ${ids(result.items)}`}</p>;
}

const guarded = (query) => (
  <Guarded>
    <Rows query={query} />
  </Guarded>
);

test('useQuery has meta only when the query has', async () => {
  const { cache } = cacheOf();
  const seen = [];
  const page = show(<Spy query={cache.query('plain', () => list(1))} seen={seen} />);
  await page.shows('success 1');
  const state = { status: 'success', fetching: false, stale: false, error: undefined };
  const released = { ...state, updatedAt: expect.any(Number), items: list(1), hasMore: false };
  expect(seen.at(-1)).toStrictEqual(released);

  const counted = cache.query('counted', () => ({ rows: list(1), meta: { total: 9 } }));
  page.render(<Spy query={counted} seen={seen} />);
  await expect.poll(() => seen.at(-1)).toStrictEqual({ ...released, meta: { total: 9 } });
});

test('keepPrevious shows the last rows, live and with their meta, until the next have come', async () => {
  const { store, cache } = cacheOf({ ttl: 0 });
  const fetcher = manual();
  const seen = [];
  const at = (number) => (
    <Spy
      query={number && cache.query(['page', number], fetcher)}
      options={{ keepPrevious: true }}
      seen={seen}
    />
  );
  const page = show(at(1));
  await answer(fetcher, 0, { rows: list(1, 2), meta: 'first' });
  await page.shows('success 1,2');
  seen.length = 0;

  page.renderNow(at(2));
  page.renderNow(at(3));
  await page.shows('loading 1,2');
  store.remove(1);
  await page.shows('loading 2');
  fetcher.calls[2].reject(new Error('down'));
  await page.shows('error 2');
  expect(seen.filter(({ meta, isPrevious }) => meta !== 'first' || !isPrevious)).toEqual([]);

  page.renderNow(at(4));
  await answer(fetcher, 3, list(7));
  await page.shows('success 7');
  expect([seen.at(-1).isPrevious, seen.at(-1).meta, fetcher.calls.length]).toEqual([
    false,
    undefined,
    4,
  ]);

  page.renderNow(at(null));
  await page.shows('idle ');
  page.renderNow(at(5));
  await page.shows('loading ');
});

test('without keepPrevious the rows go with their query', async () => {
  const { cache } = cacheOf();
  const page = show(<Spy query={cache.query(1, () => list(1))} seen={[]} />);
  await page.shows('success 1');
  page.render(<Spy query={cache.query(2, manual())} seen={[]} />);
  await page.shows('loading ');
});

function Detail({ cache, id, fetchOne }) {
  const { status, item } = useEntityQuery(id && cache.entity(id, fetchOne));
  return <p>{`${status} ${item?.title}`}</p>;
}

test('useEntityQuery shows what the store has at once, then the answer, edits and a removal', async () => {
  const { store, cache } = cacheOf();
  store.receive([{ id: 1, title: 'listed' }], { partial: true });
  const fetchOne = manual();
  const page = show(<Detail cache={cache} id={null} fetchOne={fetchOne} />);
  await page.shows('idle undefined');
  page.render(<Detail cache={cache} id={1} fetchOne={fetchOne} />);
  await page.shows('loading listed');
  await answer(fetchOne, 0, { id: 1, title: 'whole' });
  await page.shows('success whole');
  store.update(1, { title: 'mine' });
  await page.shows('success mine');
  page.render(<Detail cache={cache} id={2} fetchOne={fetchOne} />);
  await answer(fetchOne, 1, null);
  await page.shows('success undefined');
  expect(fetchOne.calls).toHaveLength(2);
});

function Ids({ store, effects }) {
  const selected = useView(store, (items) => items.map(({ id }) => id));
  const [copy, setCopy] = useState([]);
  useEffect(() => {
    effects.push(selected);
    setCopy([...selected]);
  }, [effects, selected]);
  return <p>{copy.join()}</p>;
}

test("an inline selector's result is steady enough to be an effect's dependency", async () => {
  const store = storeOf(list(1, 2));
  const effects = [];
  const page = show(<Ids store={store} effects={effects} />);
  await page.shows('1,2');
  store.update(1, { title: 'changed' });
  store.add({ id: 3 });
  await page.shows('1,2,3');
  expect([...new Set(effects)]).toEqual([
    [1, 2],
    [1, 2, 3],
  ]);
});

function Total({ source }) {
  return <p>{useTotal(source)}</p>;
}

test('useTotal counts beyond the window', async () => {
  const store = storeOf(list(1, 2, 3));
  const page = show(<Total source={createView(store, { filter: ({ id }) => id > 1, limit: 1 })} />);
  await page.shows('2');
  store.add({ id: 4 });
  await page.shows('3');
  page.render(<Total source={store} />);
  await page.shows('4');
});

function Saving({ store, refs }) {
  const first = useSaveState(store, refs[0]);
  const second = useSaveState(store, refs[1]);
  return <p>{`${first.status} ${second.status}`}</p>;
}

test('useSaveState follows one entity, the whole store, or nothing', async () => {
  const store = storeOf(list(1, 2));
  const page = show(<Saving store={store} refs={[{ id: 1 }, 2]} />);
  const update = manual();
  store.update(1, { title: 'mine' });
  const saved = store.save({ update }).catch(() => {});
  await page.shows('saving idle');
  page.render(<Saving store={store} refs={[null, undefined]} />);
  await page.shows('idle saving');
  update.calls[0].reject({ status: 422 });
  await saved;
  page.render(<Saving store={store} refs={[undefined, null]} />);
  await page.shows('failed idle');
});

test('the form marks edits, takes in a change from the server, and shows a refusal', async () => {
  const todos = storeOf([{ id: 1, title: 'Write', done: false }]);
  const update = manual();
  const page = show(<TodoForm todos={todos} saver={{ update }} id={1} />);
  const { elements } = page.container.querySelector('form');
  page.type('title', '');
  todos.receive([{ id: 1, title: 'Write', done: true }]);
  await page.shows('Title*DoneSaveRevert');
  expect([elements.title.value, elements.done.checked]).toEqual(['', true]);

  page.click('Save');
  await until(() => update.calls[0]);
  await expect.poll(() => elements[2].disabled).toBe(true);
  update.calls[0].reject(Object.assign(new Error('A title is needed'), { status: 422 }));
  await page.shows('Title*DoneSaveRevertA title is needed');

  page.type('title', 'Test');
  await page.shows('Title*DoneSaveRevert');
  page.click('Save');
  await answer(update, 1, undefined);
  await page.shows('TitleDoneSaveRevert');
  expect(todos.original(1)).toEqual({ id: 1, title: 'Test', done: true });

  elements.done.click();
  await page.shows('TitleDone*SaveRevert');
  page.click('Revert');
  await expect.poll(() => elements.done.checked).toBe(true);
});

test('Suspense waits for one request, beside a component that watches the same query', async () => {
  const { store, cache } = cacheOf();
  const fetcher = vi.fn().mockImplementationOnce(refused).mockResolvedValue(list(1, 2));
  const query = cache.query('rows', fetcher);
  const page = show(<>{[<Status key="status" query={query} />]}</>);
  await page.shows('error ');
  page.renderNow(
    <>{[<Status key="status" query={query} />, <div key="rows">{guarded(query)}</div>]}</>,
  );
  expect(page.container.textContent).toBe('error waiting');
  await page.shows('success rows 1,2');
  store.remove(1);
  await page.shows('success rows 2');
  expect(fetcher).toHaveBeenCalledTimes(2);
});

function Slow() {
  const end = performance.now() + 10;
  while (performance.now() < end);
  return null;
}

test('a refusal takes one request, and a reset of the boundary loads again', async () => {
  const fetcher = vi.fn(refused);
  const query = cacheOf({ retry: 2 }).cache.query('rows', fetcher);
  // The slow component makes React spread its attempts over several tasks.
  const page = show(
    <Guarded>
      <Slow />
      <Rows query={query} />
      <Rows query={query} />
    </Guarded>,
  );
  await page.shows('refused');
  await sleep(100);
  expect(fetcher).toHaveBeenCalledTimes(1);

  page.click('refused');
  await expect.poll(() => fetcher.mock.calls.length).toBe(2);
  await page.shows('refused');
  fetcher.mockResolvedValue(list(1));
  page.click('refused');
  await page.shows('rows 1rows 1');
  expect(fetcher).toHaveBeenCalledTimes(3);
});

test('a page that changes all the time still gets to the error', async () => {
  const ticker = setInterval(() => document.head.replaceChildren(`${Math.random()}`), 1);
  onTestFinished(() => clearInterval(ticker));
  const fetcher = vi.fn(refused);
  const query = cacheOf().cache.query('rows', fetcher);
  const page = show(
    <Guarded>
      {guarded(query)}
      <Slow />
      <Slow />
    </Guarded>,
  );
  // The page may change between a render that throws and React's retry, which React then reports.
  page.allowLog(/^Error: refused|was able to recover/);
  await page.shows('refused');
  expect(fetcher.mock.calls.length).toBeLessThanOrEqual(4);
});

test('a failure that nobody stayed for is not thrown at a later visit', async () => {
  vi.useFakeTimers({ toFake: ['Date'] });
  onTestFinished(() => vi.useRealTimers());
  const fetcher = manual();
  const query = cacheOf().cache.query('rows', fetcher);
  const page = show(guarded(query));
  await until(() => fetcher.calls[0]);
  page.renderNow('elsewhere');
  fetcher.calls[0].reject(new Error('down'));
  await settle();
  vi.setSystemTime(Date.now() + 1000);
  page.renderNow(guarded(query));
  await answer(fetcher, 1, list(1));
  await page.shows('rows 1');
});

test('a failed refresh leaves the rows, and clearing the cache suspends again', async () => {
  const { cache } = cacheOf();
  const fetcher = manual();
  const query = cache.query('rows', fetcher);
  const page = show(guarded(query));
  await until(() => fetcher.calls[0]);
  cache.clear();
  await answer(fetcher, 1, list(1));
  await page.shows('rows 1');

  void query.invalidate();
  await until(() => fetcher.calls[2]);
  fetcher.calls[2].reject(new Error('down'));
  await page.shows('rows 1 down');

  cache.clear();
  await page.shows('waiting');
  // React may subscribe late, which asks once more. The clearing has aborted that request.
  const nextLiveCall = () =>
    fetcher.calls.findIndex(({ args }, i) => i > 2 && !args[0].signal.aborted);
  await until(() => nextLiveCall() >= 0);
  await answer(fetcher, nextLiveCall(), list(2));
  await page.shows('rows 2');
});

function Inline({ cache, fetcher }) {
  return <Rows query={cache.query(['rows', { page: 1 }], fetcher)} />;
}

test('data that may be collected at once lasts until the component has mounted', async () => {
  const { store, cache } = cacheOf({ ttl: 0, keepUnused: 0 });
  const fetcher = vi.fn(() => sleep(5, list(1)));
  const page = show(
    <Guarded>
      <Slow />
      <Inline cache={cache} fetcher={fetcher} />
    </Guarded>,
  );
  await page.shows('rows 1');
  await sleep(50);
  // With no TTL, mounting refreshes.
  expect(fetcher.mock.calls.length).toBeLessThanOrEqual(2);
  page.renderNow(null);
  await expect.poll(() => store.size, { timeout: 5000 }).toBe(0);
});

function One({ query }) {
  return <p>{useSuspenseQuery(query).item?.title ?? 'gone'}</p>;
}

test('an entity suspends only while neither the store nor the server has spoken', async () => {
  const { store, cache } = cacheOf();
  store.receive([{ id: 1, title: 'listed' }], { partial: true });
  const at = (id, fetchOne) => (
    <Guarded>
      <One query={cache.entity(id, fetchOne)} />
    </Guarded>
  );
  const page = show(at(1, manual()));
  expect(page.container.textContent).toBe('listed');
  const fetchOne = manual();
  page.render(at(2, fetchOne));
  await page.shows('waiting');
  await answer(fetchOne, 0, null);
  await page.shows('gone');
});

function Throwing({ query }) {
  const { items, status, error } = useQuery(query);
  if (status === 'error') throw error;
  return <p>{`rows ${ids(items)}`}</p>;
}

test("a boundary also recovers when the component throws useQuery's error", async () => {
  const fetcher = vi.fn().mockImplementationOnce(refused).mockResolvedValue(list(1));
  const page = show(
    <Guarded>
      <Throwing query={cacheOf().cache.query('rows', fetcher)} />
    </Guarded>,
  );
  await page.shows('refused');
  await sleep(20);
  page.click('refused');
  await page.shows('rows 1');
});

/** What a server would hand over, a moment later than the last time. */
async function served(key, rows) {
  await sleep(2);
  const { store, cache } = cacheOf();
  await cache.query(key, () => rows).load();
  return dehydrate(store, cache);
}

function Layout({ app, text, children }) {
  return (
    <div>
      <Title store={app.store} id={1} />
      <Hydrate text={text} store={app.store} cache={app.cache}>
        {children}
      </Hydrate>
    </div>
  );
}

test.each([
  ['at once', (navigate) => navigate()],
  ['in a transition', startTransition],
])('a navigation %s changes a watched row, with no warning and no request', async (_, start) => {
  const app = cacheOf();
  const fetcher = vi.fn();
  const at = (key, text) => (
    <Layout app={app} text={text}>
      {guarded(app.cache.query(key, fetcher))}
    </Layout>
  );
  const first = await served('a', [{ id: 1, title: 'old' }]);
  const page = show(at('a', first));
  await page.shows('old rows 1');

  const second = await served('b', [{ id: 1, title: 'new' }, { id: 2 }]);
  start(() => page.render(at('b', second)));
  await page.shows('new rows 1,2');
  start(() => page.render(at('a', first)));
  await page.shows('new rows 1');
  expect(fetcher).not.toHaveBeenCalled();
});

test('subscribers hear of a text whose page is never shown', async () => {
  const app = cacheOf();
  const page = show(<Layout app={app} text={await served('a', [{ id: 1, title: 'old' }])} />);
  const text = await served('b', [{ id: 1, title: 'new' }]);
  const never = <Rows query={app.cache.query('never', manual())} />;
  startTransition(() => page.render(<Layout app={app} text={text} children={never} />));
  await page.shows('new ');
  app.store.update(1, { title: 'mine' });
  await page.shows('mine ');
});

test('going back to a page does not bring back a row that is gone', async () => {
  const store = storeOf();
  const first = (
    <Hydrate text={dehydrate(storeOf(list(1, 2)))} store={store}>
      <Total source={store} />
    </Hydrate>
  );
  const page = show(first);
  await page.shows('2');
  page.renderNow('elsewhere');
  store.receiveRemoved([1]);
  page.renderNow(first);
  await page.shows('1');
});

test('Hydrate revives entities', () => {
  class Row {}
  const store = storeOf();
  const revive = (row) => Object.assign(new Row(), row);
  show(<Hydrate text={dehydrate(storeOf(list(1)))} store={store} revive={revive} />);
  expect(store.get(1)).toBeInstanceOf(Row);
});

test('bad input is refused by name, and the store goes on', async () => {
  const { store, cache } = cacheOf();
  const refuses = (code, element) => refusal(code, () => renderToString(element));
  refuses('INVALID_ARGUMENT', <Hydrate store={store} />);
  refuses('UNREADABLE_DATA', <Hydrate text="<html>" store={store} />);
  refuses('INVALID_ARGUMENT', <Hydrate text={dehydrate(store)} store={cache} />);
  refuses('INVALID_ARGUMENT', <Rows query={null} />);
  refuses('INVALID_ARGUMENT', <Status query={cache.entity(1, manual())} />);
  refuses('INVALID_ARGUMENT', <Detail cache={{ entity: () => cache.query(1, list) }} id={1} />);
  const page = show(<Title store={store} id={1} />);
  store.receive([{ id: 1, title: 'heard' }]);
  await page.shows('heard ');
});

test('a streamed page hydrates as the server rendered it, whatever the browser did first', async () => {
  const text = await served('a', [{ id: 1, title: 'served' }]);
  const pageOf = ({ store, cache }) => (
    <Hydrate text={text} store={store} cache={cache}>
      <Title store={store} id={1} />
      {guarded(cache.query('a', manual()))}
      {guarded(cache.query('not handed over', async () => list(5)))}
    </Hydrate>
  );
  const output = new PassThrough();
  const stream = renderToPipeableStream(pageOf(cacheOf()), {
    onAllReady: () => stream.pipe(output),
  });
  const html = await textOf(output);
  expect(html.replace(/<.*?>/g, '')).toBe('served rows 1rows 5');

  const app = cacheOf();
  app.store.receive([{ id: 1, title: 'served' }]);
  app.store.update(1, { title: 'mine' });
  const page = show(pageOf(app), html);
  const rendered = [...page.container.querySelectorAll('b, p')];
  await page.shows('mine rows 1rows 5');
  await until(() => app.store.has(5));
  await sleep(500);
  app.store.remove(5);
  await page.shows('mine rows 1rows ');
  expect(rendered.map((node) => node.isConnected)).toEqual([true, true, true]);
});
