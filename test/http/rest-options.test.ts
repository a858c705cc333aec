import { describe, expect, test } from 'vitest';
import { byFields, byKey } from 'samekey';
import { manual, rejection, rowsOf, storeOf } from '../support/basics';
import { sendJson } from '../support/server';
import { noContent, saverOf, sendText } from './support';

function edited(row, edit, receiveOptions = {}) {
  const store = storeOf();
  store.receive([{ id: 1, ...row }], receiveOptions);
  store.update(1, edit);
  return store;
}

/** Gives the answers in turn. A number is a bare status, and an object is a row. */
const inTurn =
  (...answers) =>
  (response, _, n) => {
    const answer = answers[n];
    if (typeof answer === 'function') answer(response);
    else if (typeof answer === 'number') response.writeHead(answer).end();
    else sendJson(response, answer);
  };
const reset = (response) => response.socket.resetAndDestroy();

describe('serverIds', () => {
  test.each([
    ['id', byFields('id'), {}, { id: -1, n: 1 }, { n: 1 }],
    ['_id', byFields('_id'), {}, { _id: 'x', id: 'kept' }, { id: 'kept' }],
    ['a key function', byKey((row) => row.key), {}, { key: -1, n: -1 }, { n: -1 }],
    [
      'id, not the URL',
      byFields('id'),
      { id: (r) => r.name },
      { id: -1, name: 'a' },
      { name: 'a' },
    ],
    [
      'two fields',
      byFields('number', 'project'),
      { id: (row) => [row.project, row.number] },
      { number: -1, project: 'p' },
      { project: 'p' },
    ],
  ])('leaves out the temporary id of %s', async (_, identity, options, entity, sent) => {
    const { save, bodies } = await saverOf(inTurn(422), { serverIds: true, ...options });
    const store = storeOf([], { identity });
    store.add(entity);
    await save(store);
    expect(bodies()).toEqual([sent]);
  });

  test('a Location that cannot be read gives the id to the identity field', async () => {
    const created = (r) => r.writeHead(201, { location: '/rows/abc' }).end();
    const { save } = await saverOf(inTurn(created, 405), { serverIds: true, id: (r) => r._id });
    const store = storeOf([], { identity: byFields('_id') });
    store.add({ _id: 'new', n: 1 });
    await save(store);
    expect(store.toArray()).toEqual([{ _id: 'abc', n: 1 }]);
  });

  test('a reply with no id is unsure, and nothing goes to the temporary id', async () => {
    const { save, calls } = await saverOf(noContent, { serverIds: true });
    const store = storeOf();
    store.add({ id: -1, title: 'a' });
    expect((await save(store, { onError: 'revert' })).message).toMatch(/its id is unknown/);
    store.receive([{ id: 7, title: 'a' }]);
    store.update(-1, { title: 'b' });
    expect(store.saveState(-1).status).toBe('unsure');
    await save(store);
    store.remove(-1);
    await save(store);
    expect(calls().join()).not.toContain('-1');
  });
});

describe('a PUT of a row that was partly loaded', () => {
  const thin = () => edited({ title: 'a' }, { title: 'b' }, { partial: true });
  const whole = { id: 1, title: 'a', note: 'kept' };

  test('sends the whole row with the edit', async () => {
    const { save, calls, bodies } = await saverOf(inTurn(whole, 204));
    expect(await save(thin())).toBeUndefined();
    expect(calls()).toEqual(['GET /rows/1', 'PUT /rows/1']);
    expect(bodies()).toEqual([{ ...whole, title: 'b' }]);
  });

  test('sets a field that was not loaded, and leaves out one that was deleted', async () => {
    const { save, bodies } = await saverOf(inTurn({ ...whole, size: 1 }, 204));
    await save(edited({ title: 'a' }, () => ({ id: 1, note: 'mine' }), { partial: true }));
    expect(bodies()).toEqual([{ id: 1, note: 'mine', size: 1 }]);
  });

  test("does not overwrite a colleague's change that the read shows", async () => {
    const { save, calls } = await saverOf(inTurn({ ...whole, title: 'theirs' }));
    expect((await save(thin())).code).toBe('CONFLICT');
    expect(calls()).toEqual(['GET /rows/1']);
  });

  test.each([404, 405, 501])('goes as it is after a %i to the read', async (status) => {
    const { save, bodies } = await saverOf(inTurn(status, 204));
    await save(thin());
    expect(bodies()).toEqual([{ id: 1, title: 'b' }]);
  });

  test.each([
    ['a 401', [401]],
    ['a 410', [410]],
    ['a 500', [500]],
    ['an empty body', [200]],
    ['an envelope', [{ data: whole }]],
    ['a reset', [reset]],
    ['a log-in that answers 404', [(r) => r.writeHead(302, { location: '/login' }).end(), 404]],
  ])('does not go after %s', async (_, answers) => {
    const { save, bodies } = await saverOf(inTurn(...answers));
    const store = thin();
    expect(await save(store)).toBeInstanceOf(Error);
    expect([bodies(), store.get(1).title]).toEqual([[], 'b']);
  });

  test('follows a short reply, which would otherwise erase the other fields', async () => {
    const saved = { ...whole, title: 'b' };
    const { save, bodies } = await saverOf(inTurn({ id: 1, title: 'b' }, saved, 204));
    const store = edited(whole, { title: 'b' });
    await save(store);
    store.update(1, { title: 'c' });
    await save(store);
    expect(bodies()[1]).toEqual({ ...whole, title: 'c' });
  });

  test('is not needed for a PATCH', async () => {
    const { save, calls } = await saverOf(noContent, { update: 'fields' });
    await save(thin());
    expect(calls()).toEqual(['PATCH /rows/1']);
  });
});

describe('locks', () => {
  const row = { id: 1, rev: 1, title: 'a', note: 'a' };
  const newer = { ...row, rev: 2, note: 'theirs' };
  const ifMatch = ({ rev }) => rev && `"${rev}"`;
  const mine = () => edited(row, { title: 'b' });

  test.each([
    ['put', { ...row, title: 'b' }],
    ['fields', { title: 'b', rev: 1 }],
    ['patch', { title: 'b', rev: 1 }],
    ['merge-patch', { title: 'b', rev: 1 }],
    [
      'json-patch',
      [
        { op: 'test', path: '/rev', value: 1 },
        { op: 'replace', path: '/title', value: 'b' },
      ],
    ],
  ])('the version goes with %s', async (update, sent) => {
    const { save, bodies } = await saverOf(noContent, { update, versionField: 'rev' });
    await save(mine());
    expect(bodies()).toEqual([sent]);
  });

  test.each([409, 412])('after a %i the newer row is merged and sent again', async (status) => {
    const { save, requests, bodies } = await saverOf(inTurn(status, newer, 204), { ifMatch });
    expect(await save(mine())).toBeUndefined();
    expect(requests.map(({ headers }) => headers['if-match'])).toEqual(['"1"', undefined, '"2"']);
    expect(bodies()[1]).toEqual({ ...newer, title: 'b' });
  });

  test.each([
    ['there is no lock', {}, []],
    ['the version is the same', { ifMatch }, [row]],
    ['the row cannot be read', { ifMatch }, [reset]],
  ])('a 409 stays a 409 if %s', async (_, options, reads) => {
    const { save, requests } = await saverOf(inTurn(409, ...reads), options);
    const store = mine();
    expect((await save(store)).status).toBe(409);
    expect([requests.length, store.saveState(1).status]).toEqual([1 + reads.length, 'failed']);
  });

  test.each([404, 410])(
    'after a %i, an edit of a row that is gone is in conflict',
    async (status) => {
      const { save } = await saverOf(inTurn(status, status), { ifMatch });
      const store = mine();
      expect((await save(store)).code).toBe('CONFLICT');
      expect(store.conflicts()).toMatchObject([
        { kind: 'removed-remotely', local: { title: 'b' } },
      ]);
    },
  );

  test('a row that keeps changing is sent again three times', async () => {
    const { save, bodies } = await saverOf(
      (r, { method }, n) =>
        method === 'GET' ? sendJson(r, { ...row, rev: n + 1 }) : r.writeHead(412).end(),
      { ifMatch },
    );
    expect([(await save(mine())).code, bodies().length]).toEqual(['STALE_ROW', 4]);
  });

  test.each([{ ifMatch }, { versionField: 'rev' }])(
    'under %o, a row with no version is never sent unlocked',
    async (lock) => {
      const unversioned = () => edited({ title: 'a' }, { title: 'b' });
      const found = await saverOf(inTurn(row, 204), lock);
      await found.save(unversioned());
      expect(found.bodies()).toEqual([{ ...row, title: 'b' }]);

      const lacking = await saverOf(inTurn({ id: 1, title: 'a' }), lock);
      expect((await lacking.save(unversioned())).message).toMatch(/finds no version/);
      expect(lacking.bodies()).toEqual([]);
    },
  );

  test.each([
    [row, ['GET /rows/1', 'DELETE /rows/1'], []],
    [newer, ['GET /rows/1'], [{ kind: 'removed-locally' }]],
  ])('with versionField, a removal first reads %j', async (stored, expected, conflicts) => {
    const { save, calls } = await saverOf(inTurn(stored, 204), { versionField: 'rev' });
    const store = storeOf([row]);
    store.remove(1);
    await save(store);
    expect(calls()).toEqual(expected);
    expect(store.conflicts()).toMatchObject(conflicts);
  });

  test('a create whose id is taken is a conflict with that row', async () => {
    const { save } = await saverOf(inTurn(409, row), { versionField: 'rev' });
    const store = storeOf();
    store.add({ id: 1, title: 'mine' });
    await save(store);
    expect(store.conflicts()).toMatchObject([{ kind: 'both-added', remote: row }]);
  });
});

describe('idempotent', () => {
  test('a create whose reply was lost is repeated with its key, and a later edit follows', async () => {
    const answer = inTurn(reset, { id: 7, title: 'a' }, 204);
    const { save, calls, bodies, requests } = await saverOf(answer, {
      idempotent: true,
      serverIds: true,
    });
    const store = storeOf();
    store.add({ id: -1, title: 'a' });
    await save(store);
    store.update(-1, { title: 'b' });
    expect(await save(store)).toBeUndefined();

    expect(calls()).toEqual(['POST /rows', 'POST /rows', 'PUT /rows/7']);
    expect(bodies()).toEqual([{ title: 'a' }, { title: 'a' }, { id: 7, title: 'b' }]);
    const [first, repeat, next] = requests.map(({ headers }) => headers['idempotency-key']);
    expect([repeat, new Set([first, next, undefined]).size]).toEqual([first, 3]);
  });

  test('without it there is no key, and a saver may be called by itself', async () => {
    const { saver, requests } = await saverOf(noContent);
    await saver.create({ id: 1 });
    expect(requests[0].headers).not.toHaveProperty('idempotency-key');
  });

  test('with it, a copy of the entity is refused, as its key is unknown', async () => {
    const { saver, requests } = await saverOf(noContent, { idempotent: true });
    expect((await rejection(saver.create({ id: 1 }))).code).toBe('INVALID_ARGUMENT');
    expect(requests).toEqual([]);
  });
});

test.each([
  ['an HTML page', (r) => sendText(r, 'text/html', '<!doctype html><form>'), {}],
  ['cut-off JSON', (r) => sendText(r, 'text/plain', '{"id":1,"ti'), {}],
  ['a body on which select throws', (r) => sendJson(r, {}), { select: (body) => body.data.row }],
  ['too long a body', (r) => sendJson(r, { id: 1, title: 'b' }), { maxBytes: 5 }],
])('a 200 with %s is unsure, and is not rolled back', async (_, answer, options) => {
  const store = edited({ title: 'a' }, { title: 'b' });
  const error = await (await saverOf(answer, options)).save(store, { onError: 'revert' });
  expect(error).toMatchObject({ code: 'HTTP_FAILED', status: 200 });
  expect([store.get(1).title, store.saveState(1).status]).toEqual(['b', 'unsure']);
});

test('a patch that the server answers with the unchanged row is listed as ignored', async () => {
  const { saver } = await saverOf(inTurn({ id: 1, title: 'a' }), { update: 'merge-patch' });
  const { ignored } = await edited({ title: 'a' }, { title: 'b' }).save(saver);
  expect(ignored).toEqual([{ entity: { id: 1, title: 'b' }, fields: ['title'] }]);
});

test.each([
  [{}, 6],
  [{ concurrency: 20 }, 20],
])('of 5,000 edits with %j, %i are under way, and an abort lets them end', async (options, n) => {
  const fetch = manual();
  const { save } = await saverOf(noContent, { fetch });
  const store = storeOf(rowsOf(5000));
  store.batch(() => store.toArray().forEach(({ id }) => store.update(id, { a: 1 })));
  const controller = new AbortController();
  const saving = save(store, { ...options, signal: controller.signal });
  await expect.poll(() => fetch.calls.length).toBe(n);
  controller.abort();
  await saving;

  expect(fetch.calls.filter(({ args }) => args[1].signal?.aborted)).toEqual([]);
  for (const { resolve } of fetch.calls) resolve(new Response(null, { status: 204 }));
  await expect.poll(() => store.pending().modified.length).toBe(5000 - n);
  expect(fetch.calls).toHaveLength(n);
});
