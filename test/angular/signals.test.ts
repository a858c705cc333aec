// @vitest-environment jsdom
import { isStable, mount, startApp, TestComponent } from './support';
import { computed, createEnvironmentInjector, signal } from '@angular/core';
import { describe, expect, test, vi } from 'vitest';
import { createGroups, createJoin, createView, saveAll } from 'samekey';
import { injectEntity, injectQuery, injectSaveState, injectView } from 'samekey/angular';
import { answer, cacheOf, list } from '../cache/support';
import { ids, manual, storeOf, until } from '../support/basics';

describe('injectQuery', () => {
  test('state above items renders with no NG0100', async () => {
    const { cache } = cacheOf();
    const fetcher = manual();
    const Page = TestComponent({
      template: `{{ all().status }}:@for (row of all().items; track row.id) {<i>{{ row.id }}</i>}`,
    })(
      class {
        all = injectQuery(() => cache.query('all', fetcher));
      },
    );
    const { app } = await mount(Page);
    expect(document.body.textContent).toBe('loading:');
    await answer(fetcher, 0, list(1, 2));
    await app.whenStable();
    expect([document.body.textContent, fetcher.calls.length]).toEqual(['success:12', 1]);
  });

  test.each([
    [true, { items: list(1), meta: { total: 9 }, isPrevious: true }],
    [false, { items: [], meta: undefined, isPrevious: false }],
  ])('with keepPrevious %s, while the next page loads', async (keepPrevious, meanwhile) => {
    const { inside } = await startApp();
    const { cache } = cacheOf();
    const fetcher = manual();
    const page = signal(1);
    const rows = inside(() => injectQuery(() => cache.query(page(), fetcher), { keepPrevious }));
    await answer(fetcher, 0, { rows: list(1), meta: { total: 9 } });

    page.set(2);
    expect(rows()).toMatchObject({ status: 'loading', ...meanwhile });
    page.set(3);
    expect(rows()).toMatchObject(meanwhile);
    expect(fetcher.calls[1].args[0].signal.aborted).toBe(true);
    await answer(fetcher, 2, { rows: list(3), meta: { total: 8 } });
    expect(rows()).toMatchObject({ items: list(3), meta: { total: 8 }, isPrevious: false });
  });

  test('previous rows follow edits, outlast a failure, and go when there is no query', async () => {
    const { inside } = await startApp();
    const { store, cache } = cacheOf();
    const fetcher = manual();
    const page = signal(1);
    const select = () => (page() ? cache.query(page(), fetcher) : null);
    const rows = inside(() => injectQuery(select, { keepPrevious: true }));
    await answer(fetcher, 0, list(1));
    page.set(2);
    expect(rows().items).toEqual(list(1));
    store.update(1, { done: true });
    expect(rows().items).toEqual([{ id: 1, done: true }]);

    fetcher.calls[1].reject(new Error('down'));
    await until(() => rows().error);
    expect(rows()).toMatchObject({ status: 'error', isPrevious: true });
    store.update(1, { done: false });
    expect(rows().items).toEqual([{ id: 1, done: false }]);
    page.set(0);
    expect(rows()).toMatchObject({ status: 'idle', items: [] });
    page.set(3);
    expect(rows()).toMatchObject({ status: 'loading', items: [] });
  });

  test('an entity query shows what the store has, and then the answer', async () => {
    const { inside } = await startApp();
    const { store, cache } = cacheOf();
    store.receive([{ id: 1, title: 'held' }]);
    const fetcher = manual();
    const one = inside(() => injectQuery(() => cache.entity(1, fetcher, { ttl: 0 })));
    expect(one()).toMatchObject({ item: { title: 'held' }, fetching: true });
    await answer(fetcher, 0, null);
    expect(one()).toMatchObject({ item: undefined, status: 'success' });
  });

  test('the end of its injector aborts the request and frees the app', async () => {
    const { app } = await startApp();
    const injector = createEnvironmentInjector([], app.injector);
    const fetcher = manual();
    const { cache } = cacheOf();
    injectQuery(() => cache.query('all', fetcher), { injector });
    expect(await isStable(app)).toBe(false);
    injector.destroy();
    expect(fetcher.calls[0].args[0].signal.aborted).toBe(true);
    expect(await isStable(app)).toBe(true);
  });
});

describe('injectEntity and injectView', () => {
  test('an entity follows its ref and its swap, and no other entity wakes it', async () => {
    const { inside } = await startApp();
    const store = storeOf(list(1, 2));
    const ref = signal({ id: 1 });
    const entity = inside(() => injectEntity(store, ref));
    const read = vi.fn(() => entity());
    const shown = computed(read);
    expect(shown()).toEqual({ id: 1 });
    store.update(2, { done: true });
    ref.set({ id: 1 });
    expect([shown(), read.mock.calls.length]).toEqual([{ id: 1 }, 1]);

    ref.set(null);
    expect(shown()).toBeUndefined();
    ref.set(store.add({ id: -1 }));
    await store.save({ create: () => ({ id: 7 }), update: (row) => row });
    expect(shown()).toEqual({ id: 7 });
  });

  test('a view follows the signals that it is made from, until its injector ends', async () => {
    const { app, inside } = await startApp();
    const store = storeOf(list(1, 2, 3));
    const least = signal(2);
    const filter = vi.fn((row, min) => row.id >= min);
    const rows = inside(() =>
      injectView(() => {
        const min = least();
        return createView(store, { filter: (row) => filter(row, min) });
      }),
    );
    expect(ids(rows())).toEqual([2, 3]);
    least.set(3);
    store.add({ id: 4 });
    expect(ids(rows())).toEqual([3, 4]);

    app.destroy();
    filter.mockClear();
    store.add({ id: 5 });
    expect(filter).not.toHaveBeenCalled();
  });

  test('a stream gives its latest value, and no source gives no items', async () => {
    const { inside } = await startApp();
    const store = storeOf([{ id: 1, kind: 'a', n: 2 }]);
    const groups = createGroups(store, (row) => row.kind, { n: { sum: (row) => row.n } });
    const kind = signal('a');
    const group = inside(() => injectView(() => groups.get$(kind())));
    expect(group().n).toBe(2);
    store.add({ id: 2, kind: 'a', n: 3 });
    expect(group().n).toBe(5);
    kind.set('b');
    expect([group(), inside(() => injectView(() => null))()]).toEqual([undefined, []]);
  });

  test('what a filter throws is thrown by the signal', async () => {
    const { inside } = await startApp();
    const store = storeOf([{ id: 1, title: 'a' }]);
    const view = createView(store, { filter: (row) => row.title.length > 0 });
    const rows = inside(() => injectView(() => view));
    expect(ids(rows())).toEqual([1]);
    store.add({ id: 2 });
    expect(rows).toThrow(/reading 'length'/);
  });

  test('a value in place of a function, and a call with no injector, are refused', async () => {
    const { inside } = await startApp();
    const store = storeOf();
    for (const call of [() => injectEntity(store, 1), () => injectView(store)]) {
      expect(() => inside(call)).toThrow(expect.objectContaining({ code: 'INVALID_ARGUMENT' }));
    }
    expect(() => injectQuery(() => null)).toThrow(/NG0203: injectQuery/);
  });
});

describe('injectSaveState', () => {
  test('gives the most pressing state of its stores, and the app waits for each save', async () => {
    const { app, inside } = await startApp();
    const stores = [storeOf(list(1)), storeOf(list(1))];
    const state = inside(() => injectSaveState(() => stores));
    expect(state()).toEqual({ status: 'idle', error: undefined });

    const update = manual();
    for (const store of stores) {
      store.update(1, { done: true });
      store.save({ update }).catch(() => {});
    }
    await until(() => update.calls[1]);
    expect(state().status).toBe('saving');
    const error = { status: 422 };
    update.calls[1].reject(error);
    expect([await isStable(app), state()]).toEqual([false, { status: 'failed', error }]);
    await answer(update, 0, undefined);
    expect([await isStable(app), state().status]).toEqual([true, 'failed']);
    stores[1].revert();
    expect(state().status).toBe('idle');
  });

  test('no stores are idle, and what is no store is refused', async () => {
    const { app, inside } = await startApp();
    expect(inside(() => injectSaveState(() => []))().status).toBe('idle');
    const state = inside(() => injectSaveState(() => ({ orders: storeOf() })));
    expect(state).toThrow(expect.objectContaining({ code: 'INVALID_ARGUMENT' }));
    app.destroy();
  });
});

describe('with no zone, the app is not stable', () => {
  test.each([
    ['a query', (query) => injectQuery(() => query)],
    ['a view of a query', (query) => injectView(() => createView(query))],
  ])('while %s loads or waits to retry', async (_, follow) => {
    const { app, inside } = await startApp();
    const { cache } = cacheOf({ retry: () => 50 });
    const fetcher = manual();
    inside(() => follow(cache.query('all', fetcher)));
    const stable = vi.fn();
    void app.whenStable().then(stable);
    await until(() => fetcher.calls[0]);
    fetcher.calls[0].reject(new Error('down'));
    await until(() => fetcher.calls[1]);
    expect([await isStable(app), stable.mock.calls.length]).toEqual([false, 0]);
    await answer(fetcher, 1, list(1));
    expect(await isStable(app)).toBe(true);
  });

  test.each([
    ['the entity', (store) => injectEntity(store, () => 1)],
    ['the store', (store) => injectView(() => store)],
    ['its save state', (store) => injectSaveState(() => store)],
    ['a query', (_, cache) => injectQuery(() => cache.query('none', () => []))],
    ['a join', (store) => injectView(() => createJoin(storeOf(), store, (row) => row.id))],
  ])('during a save, beside a failed one, if it shows %s', async (_, follow) => {
    const { app, inside } = await startApp();
    const { store, cache } = cacheOf();
    store.receive(list(1, 2));
    store.update(2, { done: true });
    await store.save({ update: () => Promise.reject(new Error('no')) }).catch(() => {});
    inside(() => follow(store, cache));
    expect(await isStable(app)).toBe(true);

    const update = manual();
    store.update(1, { done: true });
    void store.save({ update }, { only: [1] });
    const stable = vi.fn();
    void app.whenStable().then(stable);
    expect([await isStable(app), stable.mock.calls.length]).toEqual([false, 0]);
    await answer(update, 0, undefined);
    expect(await isStable(app)).toBe(true);
  });

  test('during saveAll', async () => {
    const { app, inside } = await startApp();
    const store = storeOf();
    inside(() => injectView(() => store));
    await app.whenStable();
    store.add({ id: -1 });
    void saveAll({ store }, { store: { create: async () => ({ id: 7 }) } });
    await app.whenStable();
    expect(store.toArray()).toEqual(list(7));
  });
});
