// @vitest-environment jsdom
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { mountInspector } from 'samekey/inspector';
import { cacheOf, list, MINUTE, pass } from '../cache/support';
import { manual, rejection, rowsOf } from '../support/basics';

beforeEach(() => vi.useFakeTimers());
afterEach(() => vi.useRealTimers());

function mount(options = {}) {
  const { store, cache } = cacheOf();
  const container = document.createElement('div');
  document.body.replaceChildren(container);
  mountInspector(container, store, { cache, ...options });
  const root = container.firstChild.shadowRoot;
  const section = (name) => root.querySelector(`[aria-label="${name}"]`);
  const lines = async (name) => {
    await pass(100);
    return [...section(name).querySelectorAll('li')].map((li) =>
      [...li.children].map((part) => part.textContent),
    );
  };
  return { store, cache, container, root, section, lines };
}

test('queries show their age and state, and can be invalidated', async () => {
  const { cache, root, lines, section } = mount();
  const fetcher = vi.fn().mockResolvedValueOnce(list(1, 2)).mockRejectedValue(new Error('down'));
  cache.query(['rows', 1], fetcher).items$.subscribe();
  await pass(5000);
  expect(await lines('Queries')).toEqual([
    ['["rows",1]', 'fresh · watched · 2 rows · age 5 s, TTL 60 s', 'Invalidate'],
  ]);
  const button = section('Queries').querySelector('button');
  button.focus();
  button.click();
  expect((await lines('Queries'))[0][1]).toMatch(/^stale.*\nfailed: down$/);
  expect(root.activeElement).toBe(button);
});

test('looking loads nothing and keeps nothing', async () => {
  const { store, cache, lines } = mount();
  const unused = vi.fn();
  cache.query('unused', unused);
  await cache.query('used', () => list(1)).load();
  await pass(6 * MINUTE);
  expect([await lines('Queries'), store.size, unused.mock.calls]).toEqual([[], 0, []]);
});

test('edits show by field and conflicts by side, as text, and can be reverted', async () => {
  const { store, root, lines, section } = mount();
  const markup = '<img src=x onerror=alert(1)>';
  store.receive([{ id: markup, a: 1 }, { id: 2 }]);
  store.update(markup, { a: markup });
  store.receive([{ id: markup, a: 3 }]);
  store.remove(2);
  store.add({ id: 3 });
  expect(await lines('Pending edits')).toEqual([
    [`Entity "${markup}" modified`, `a: 3 → "${markup}"`, 'Revert'],
    ['Entity 2 removed', '', 'Revert'],
    ['Entity 3 added', 'id: 3', 'Revert'],
  ]);
  expect(await lines('Conflicts')).toEqual([
    [`Entity "${markup}" both-modified`, `a: mine "${markup}", theirs 3`],
  ]);
  expect(root.querySelector('img')).toBeNull();

  section('Pending edits').querySelector('button').click();
  expect([store.get(markup).a, await lines('Conflicts')]).toEqual([3, []]);
});

test('each edit shows how its save stands', async () => {
  const { store, lines } = mount();
  const details = async () => (await lines('Pending edits')).map(([, text]) => text);
  store.receive([{ id: 1 }]);
  store.remove(1);
  store.add({ id: -1 });
  const send = manual();
  const saving = rejection(store.save({ remove: send, create: send }));
  expect(await details()).toEqual(['saving…', 'id: -1\nsaving…']);

  send.calls[0].reject(Object.assign(new Error('In use'), { status: 409 }));
  send.calls[1].reject(new Error('No reply'));
  await saving;
  expect(await details()).toEqual(['save failed: In use', 'id: -1\nsave unsure: No reply']);
});

test('the log and the lists are bounded', async () => {
  const { store, lines, section } = mount({ limit: 2 });
  store.add({ id: 'forgotten' });
  store.batch(() => rowsOf(500).forEach(store.add));
  store.update(1, { a: 1 });
  expect((await lines('Commits')).map(([, text]) => text)).toEqual([
    '1 modified: 1',
    '500 added: 0, 1, 2, …',
  ]);
  expect(await lines('Pending edits')).toHaveLength(100);
  expect(section('Pending edits').firstChild.textContent).toBe('Pending edits (100 of 501)');
});

test('it leaves with its store, timers and all', () => {
  const { store, container } = mount();
  store.dispose();
  expect([container.children.length, vi.getTimerCount()]).toEqual([0, 0]);
});
