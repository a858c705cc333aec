import { describe, expect, test } from 'vitest';
import { storeOf } from '../support/basics';
import { sendJson } from '../support/server';
import { noContent, saverOf, sendText } from './support';

function editedStore() {
  const store = storeOf([{ id: 1, title: 'a', note: 'kept' }]);
  store.update(1, { title: 'b' });
  return store;
}

function removingStore() {
  const store = storeOf([{ id: 1 }]);
  store.remove(1);
  return store;
}

function creatingStore() {
  const store = storeOf();
  store.add({ id: -1, title: 'new' });
  return store;
}

/** Redirects the first request, and leaves the rest to `answer`. */
const redirect = (status, location, answer) => (response, _, n) =>
  n ? answer(response) : response.writeHead(status, { location }).end();

test.each([
  ['text/html; charset=utf-8', 'OK'],
  ['text/plain', 'Saved for <ann@example.com>'],
  [undefined, 'Updated'],
])('a 200 of %s that says "%s" is a success', async (type, text) => {
  const { save } = await saverOf((r) => sendText(r, type, text));
  const store = editedStore();
  expect(await save(store, { onError: 'revert' })).toBeUndefined();
  expect(store.original(1)).toEqual({ id: 1, title: 'b', note: 'kept' });
});

describe('redirects', () => {
  const logIns = [
    ['a 404', (r) => sendText(r, 'text/html', '<h1>Not found', 404)],
    ['a bare 404', (r) => r.writeHead(404).end()],
    ['a page', (r) => sendText(r, 'text/html', '<form>')],
    ['a sentence', (r) => sendText(r, 'text/plain', 'Please log in')],
    ['nothing', noContent],
  ];

  describe.each([
    ['removal', removingStore],
    ['update', editedStore],
    ['create', creatingStore],
  ])('of a %s', (_, storeWithEdit) => {
    test.each(logIns)('to a log-in that answers %s fail by name', async (_, answer) => {
      const { save } = await saverOf(redirect(302, '/login?next=/rows/1', answer));
      const store = storeWithEdit();
      expect((await save(store)).message).toMatch(/redirected to http.*\/login/);
      expect(store.isDirty()).toBe(true);
    });
  });

  test.each([
    ['a moved row', removingStore, redirect(308, '/v2/rows/1/', noContent)],
    ['a moved row that is gone', removingStore, redirect(308, '/v2/rows/1', logIns[1][1])],
    ['the list', removingStore, redirect(303, '/rows', (r) => sendJson(r, []))],
    ['a moved row', editedStore, redirect(307, '/v2/rows/1', noContent)],
    ['the new row', creatingStore, redirect(303, '/rows/7', (r) => sendJson(r, { id: 7 }))],
  ])('to %s succeed', async (_, storeWithEdit, answer) => {
    const store = storeWithEdit();
    expect(await (await saverOf(answer)).save(store)).toBeUndefined();
    expect(store.isDirty()).toBe(false);
  });
});

describe('Location', () => {
  const createdAt = (status, location, read, body) => (response, request) =>
    request.method === 'POST' ? response.writeHead(status, { location }).end(body) : read(response);
  const row = (response) => sendJson(response, { id: 7, title: 'New' });
  const refuse = (response) => response.writeHead(405).end();

  test.each([
    ['a 204', createdAt(204, '/rows/7', row), 'New'],
    ['a 200 with no row', createdAt(200, 'rows/7', row, '{"ok":true}'), 'New'],
    ['a 204, with no GET for it', createdAt(204, '/rows/7/', refuse), 'new'],
    ['a 201, with nothing there', createdAt(201, '/rows/7', noContent), 'new'],
  ])('of %s gives the id', async (_, answer, title) => {
    const store = creatingStore();
    await (await saverOf(answer)).save(store);
    expect([store.toArray(), store.isDirty()]).toEqual([[{ id: 7, title }], false]);
  });

  test.each(['http://', 'mailto:a', '/rows/%E0', '/rows/9007199254740993'])(
    '%s gives none, and the row is not rolled back',
    async (location) => {
      const store = creatingStore();
      const { save } = await saverOf(createdAt(201, location, refuse));
      expect((await save(store, { onError: 'revert' })).code).toBe('INVALID_REPLY');
      expect(store.isDirty(-1)).toBe(true);
    },
  );

  test('of a 202 is a job, and is not read', async () => {
    const { save, calls } = await saverOf(createdAt(202, '/jobs/7', row));
    await save(creatingStore());
    expect(calls()).toEqual(['POST /rows']);
  });
});
