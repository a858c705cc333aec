import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { createView } from 'samekey';
import { ids, manual, record, refusal, rowsOf, seeded } from '../support/basics';
import { answer, cacheOf, list } from './support';

const includes = (row) => !row.done;

describe('live', () => {
  test('lets pushed and fetched rows join and leave', async () => {
    const { cache, store } = cacheOf();
    const [live, plain] = [true, false].map((live) =>
      cache.query([live], () => list(1, 2), { includes, live }),
    );
    await Promise.all([live.load(), plain.load()]);
    const lists = record(live.items$);
    store.receive([{ id: 3 }, { id: 4, done: true }]);
    await cache.query('other', () => [{ id: 1, done: true }, { id: 5 }]).load();
    store.receiveRemoved([3]);
    store.receive(list(1));
    expect([lists.map(ids), ids(plain.items)]).toEqual([
      [
        [1, 2],
        [1, 2, 3],
        [2, 3, 5],
        [2, 5],
        [1, 2, 5],
      ],
      [1, 2],
    ]);
    expect(ids(await live.refetch())).toEqual([1, 2]);
  });

  test('leaves its own rows to the server, unless a push has overtaken them', async () => {
    const { cache, store } = cacheOf();
    const fetcher = manual();
    const query = cache.query('q', fetcher, { includes, live: true });
    void query.load();
    store.receive([{ id: 1, done: true }, { id: 3 }]);
    await answer(fetcher, 0, [{ id: 1 }, { id: 2, done: true }]);
    expect(ids(query.items)).toEqual([2, 3]);
  });

  test('shows a created row once, though its echo came first', async () => {
    const { cache, store } = cacheOf();
    const query = cache.query('q', () => [], { includes, live: true });
    await query.load();
    const create = manual();
    store.add({ id: -1 });
    void store.save({ create });
    store.receive(list(7));
    await answer(create, 0, { id: 7 });
    expect(query.items).toEqual(list(7));
  });

  test('needs includes', () => {
    refusal('INVALID_ARGUMENT', () => cacheOf().cache.query('q', () => [], { live: true }));
  });
});

test("replace: 'listed' deletes only what the query listed and has not seen leave", async () => {
  const { cache, store } = cacheOf();
  store.receive(list(1, 2, 3, 9));
  let rows = list(1, 2, 3);
  const query = cache.query('q', () => rows, { replace: 'listed', includes });
  await query.load();
  store.update(3, { done: true });
  await store.save(() => {});
  rows = list(1);
  await query.refetch();
  expect(ids(store)).toEqual([1, 3, 9]);
});

test.each([true, 'listed'])(
  'an edited row that the server removed keeps its place until it is resolved (replace: %s)',
  async (replace) => {
    const { cache, store } = cacheOf();
    let rows = list(1, 2, 3);
    const query = cache.query('q', () => rows, { replace });
    await query.load();
    store.update(2, { n: 1 });
    rows = list(1, 3);
    await query.refetch();
    expect([ids(await query.refetch()), store.conflicts().length]).toEqual([[1, 2, 3], 1]);
    store.resolve(2, 'remote');
    expect(ids(query.items)).toEqual([1, 3]);
  },
);

describe('pages by offset skip no row', () => {
  async function firstPage(options) {
    const { cache, store } = cacheOf();
    const server = { rows: list(1, 2, 3, 4, 5, 6, 7), offsets: [], gate: undefined };
    const fetchPage = async ({ cursor = 0 }) => {
      server.offsets.push(cursor);
      await server.gate;
      return { rows: server.rows.slice(cursor, cursor + 2), next: cursor + 2 };
    };
    const query = cache.pages('q', fetchPage, options);
    await query.load();
    return { store, server, query, save: () => store.save(() => void server.rows.shift()) };
  }

  test.each([
    ['a saved removal', (store) => store.remove(1)],
    ['a save that takes a row out', (store) => store.update(1, { done: true })],
  ])('after %s', async (_, change) => {
    const { store, server, query, save } = await firstPage({ includes });
    change(store);
    await save();
    expect(ids(await query.loadMore())).toEqual([2, 3, 4, 5]);
    expect(ids(await query.loadMore())).toEqual([2, 3, 4, 5, 6, 7]);
    expect(server.offsets).toEqual([0, 0, 2, 4]);
  });

  test('when the removal is saved while the page is on its way', async () => {
    const { store, server, query, save } = await firstPage();
    const gate = manual();
    server.gate = gate();
    const loading = query.loadMore();
    store.remove(1);
    await save();
    gate.calls[0].resolve();
    expect(ids(await loading)).toEqual([2, 3, 4, 5]);
  });
});

test.each([3, 1100])(
  'pages of %i rows, and their view, follow edits in any order',
  async (size) => {
    const step = fc.record({
      kind: fc.constantFrom('more', 'edit', 'finish', 'remove', 'revert', 'rollback'),
      page: fc.nat(2),
      row: fc.nat(1),
      reads: fc.boolean(),
    });
    const history = async (steps, isWatched, hasRule) => {
      const { cache, store } = cacheOf();
      const all = rowsOf(3 * size);
      store.receive(all);
      let loadedCount = 0;
      const fetchPage = ({ cursor = 0 }) => {
        loadedCount = cursor + size;
        return {
          rows: all.slice(cursor, loadedCount),
          next: cursor < 2 * size ? loadedCount : null,
        };
      };
      const query = cache.pages('q', fetchPage, hasRule ? { includes } : {});
      await query.load();
      const view = createView(query);
      const lists = isWatched && record(query.items$);
      const isShown = (row) =>
        hasRule && store.isDirty(row.id) ? includes(row) : row.id < loadedCount;
      const actions = {
        more: () => query.loadMore(),
        edit: (id) => store.upsert({ id, n: (store.get(id)?.n ?? 0) + 1 }),
        finish: (id) => store.upsert({ id, done: true }),
        remove: (id) => store.remove(id),
        revert: (id) => store.revert(id),
        rollback: (id) =>
          refusal('NOT_FOUND', () =>
            store.batch(() => [store.remove(id), query.items, store.update('none', {})]),
          ),
      };
      for (const { kind, page, row, reads } of [...steps, { kind: 'more', reads: true }]) {
        await actions[kind](page * size + row);
        if (!reads) continue;
        const expected = JSON.stringify(store.toArray().filter(isShown));
        for (const items of [lists ? lists.at(-1) : query.items, view.items]) {
          expect(JSON.stringify(items)).toBe(expected);
        }
      }
      store.dispose();
    };
    await fc.assert(
      fc.asyncProperty(fc.array(step, { maxLength: 12 }), fc.boolean(), fc.boolean(), history),
      seeded(size > 3 ? 40 : 200),
    );
  },
);
