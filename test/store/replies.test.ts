import { defer, of } from 'rxjs';
import { describe, expect, test } from 'vitest';
import { z } from 'zod';
import { createHistory, saveContext, StaleRowError } from 'samekey';
import { ids, manual, record, refusal, rejection, storeOf, until } from '../support/basics';

const book = (fields = {}) => ({ id: 1, title: 'A', note: '', ...fields });
const httpError = (status) => Object.assign(new Error(`HTTP ${status}`), { status });
const failing = (error) => () => Promise.reject(error);

function retitled(options = {}) {
  const store = storeOf([book()], options);
  store.update(1, { title: 'B' });
  return store;
}

/** Saves, lets `meanwhile` act, and then answers with `reply`. */
function savedAround(store, meanwhile, reply, options = {}) {
  const call = manual();
  const saving = store.save({ create: call, update: call, remove: call }, options);
  meanwhile();
  call.calls[0][reply instanceof Error ? 'reject' : 'resolve'](reply);
  return saving.catch((error) => error);
}

describe('a reply', () => {
  test.each([
    [{ id: 1, savedAt: 5 }, undefined, book({ title: 'B', savedAt: 5 })],
    [{ id: 1, title: 'B!' }, undefined, { id: 1, title: 'B!' }],
    [{ id: 1, title: 'B!' }, 'partial', book({ title: 'B!' })],
    [{ id: 1 }, 'whole', { id: 1 }],
  ])('%j with reply: %s', async (reply, mode, row) => {
    const store = retitled();
    await store.save({ update: () => reply }, { reply: mode });
    expect([store.get(1), store.isDirty()]).toEqual([row, false]);
  });

  test('of only an id acknowledges a create, also under a schema', async () => {
    const schema = z.object({ id: z.number(), title: z.string(), note: z.string().default('') });
    const store = storeOf([], { schema });
    store.add(book({ id: -1, note: 'Kept' }));
    await store.save({ create: () => ({ id: 7 }) });
    expect(store.toArray()).toEqual([book({ id: 7, note: 'Kept' })]);
  });

  test('of an id and a version does too, and orders later rows by it', async () => {
    const store = storeOf([], { version: (row) => row.v });
    store.add(book({ id: -1, v: 9 }));
    await store.save({ create: () => ({ id: 7, v: 0 }) });
    store.receive([book({ id: 7, v: 1, note: 'Later' })]);
    expect(store.toArray()).toEqual([book({ id: 7, v: 1, note: 'Later' })]);
  });

  test('with no identity is unusable, unsure and not rolled back', async () => {
    const store = retitled();
    const options = { reply: 'partial', onError: 'revert' };
    const { failures } = await rejection(store.save({ update: () => ({ ok: true }) }, options));
    expect([failures[0].error.code, store.saveState(1).status]).toEqual([
      'INVALID_REPLY',
      'unsure',
    ]);
    expect(store.get(1).title).toBe('B');
  });

  test('that drops sent fields leaves the row partial until it is seen whole', async () => {
    const store = retitled();
    const partials = [];
    const update = (row) => (partials.push(saveContext(row).partial), { id: 1, title: row.title });
    for (const title of ['C', 'D', 'E']) {
      if (title === 'E') store.receive([book({ title: 'D' })]);
      store.update(1, { title });
      await store.save({ update });
    }
    expect(partials).toEqual([false, true, false]);
  });

  test('in plain JSON keeps the class', async () => {
    class Book {
      id = 1;
      title = 'A';
    }
    const store = storeOf([new Book()]);
    store.update(1, { title: 'B' });
    await store.save({ update: (row) => JSON.parse(JSON.stringify(row)) });
    expect(store.get(1)).toBeInstanceOf(Book);
  });

  test('that gives a change back at its old value stands, and is listed', async () => {
    const store = retitled();
    store.update(1, { note: 'N' });
    const { ignored } = await store.save({ update: () => book({ note: 'N' }) });
    expect(ignored).toEqual([{ entity: book({ title: 'B', note: 'N' }), fields: ['title'] }]);
    expect([store.get(1).title, store.isDirty()]).toEqual(['A', false]);
  });

  test("with a colleague's change is in conflict with an edit made in flight", async () => {
    const store = retitled();
    const edit = () => store.update(1, { title: 'C', note: 'Mine' });
    await savedAround(store, edit, book({ title: 'b', note: 'Theirs' }));
    expect(store.conflicts()).toMatchObject([{ paths: [['note']], local: { title: 'C' } }]);
  });

  test('may be an observable inside a promise', async () => {
    let sent = 0;
    await retitled().save({ update: async (row) => defer(() => (sent++, of(row))) });
    expect(sent).toBe(1);
  });

  test.each([new Response('', { status: 500 }), new Error('no')])('of %s fails', async (reply) => {
    const store = storeOf([book()]);
    store.remove(1);
    await rejection(store.save({ remove: async () => reply }));
    await rejection(store.save(async () => reply));
    expect(store.isDirty(1)).toBe(true);
  });

  test('to a batch may fail single rows', async () => {
    const store = storeOf([book(), book({ id: 2 }), book({ id: 3 })]);
    store.add(book({ id: -1 }));
    store.update(1, { title: 'B' });
    store.remove(2);
    store.remove(3);
    const refused = httpError(422);
    const reply = { added: [{ id: 7 }], modified: [refused], removed: [null, refused] };
    const { failures } = await rejection(store.save(() => reply));
    expect(failures.map(({ entity, error }) => [entity.id, error])).toEqual([
      [1, refused],
      [3, refused],
    ]);
    expect([ids(store), ids(store.pending().removed)]).toEqual([[1, 7], [3]]);
  });
});

describe('an echo', () => {
  test.each(['2026-01-01T00:00:00.000Z', '2026-01-01T01:00:00+01:00'])(
    'of a date as %s is no conflict',
    async (due) => {
      const store = storeOf([book()]);
      store.update(1, { due: new Date('2026-01-01') });
      await store.save({ update() {} });
      store.update(1, { due: new Date('2026-02-02') });
      store.receive([book({ due })]);
      expect([store.conflicts(), store.get(1).due]).toEqual([[], new Date('2026-02-02')]);
    },
  );

  test('of an unsure save is no conflict with a later edit', async () => {
    const store = retitled();
    await rejection(store.save({ update: failing(new Error('lost')) }));
    store.update(1, { title: 'C' });
    store.receive([book({ title: 'B' })]);
    expect([store.conflicts(), store.get(1).title]).toEqual([[], 'C']);
  });

  test('of an unsure save ends the doubt', async () => {
    const store = retitled();
    await rejection(store.save({ update: failing(httpError(504)) }));
    store.receive([book({ title: 'B' })]);
    expect([store.isDirty(), store.saveState().status]).toEqual([false, 'idle']);
  });
});

describe('what is taken back while an unsure save is in flight', () => {
  test.each([
    ['B', true],
    ['A', false],
  ])('stays when the server turns out to have %s', async (title, isDirty) => {
    const store = retitled();
    await savedAround(store, () => store.revert(1), new Error('lost'));
    expect(store.isDirty(1)).toBe(true);
    store.receive([book({ title })]);
    expect([store.get(1).title, store.isDirty(1), store.conflicts()]).toEqual(['A', isDirty, []]);
  });

  test.each([
    [[], [book()]],
    [[book()], []],
  ])('is, after a removal, created again only if the server has %j', async (rows, added) => {
    const store = storeOf([book()]);
    store.remove(1);
    await savedAround(store, () => store.revert(1), new Error('lost'));
    store.receive(rows, { replace: true });
    expect([ids(store), store.pending().added, store.conflicts()]).toEqual([[1], added, []]);
  });
});

describe('after an unsure save', () => {
  test("a value that only followed the server is not sent as the user's", async () => {
    const store = retitled({ onConflict: 'remote' });
    await savedAround(store, () => {}, new Error('lost'));
    for (const title of ['C', 'B']) store.receive([book({ title })]);
    expect([store.get(1).title, store.isDirty()]).toEqual(['B', false]);
  });

  test('that was not taken, an edit of a value taken back is in no conflict', async () => {
    const store = retitled();
    await savedAround(store, () => store.revert(1), new Error('lost'));
    store.update(1, { title: 'C' });
    store.receive([book()]);
    expect([store.get(1).title, store.original(1).title, store.conflicts()]).toEqual([
      'C',
      'A',
      [],
    ]);
  });

  test('a removal that a policy dropped does not turn into a create', async () => {
    const store = storeOf([book()], { onConflict: 'remote' });
    store.remove(1);
    await savedAround(store, () => {}, new Error('lost'));
    store.receive([book({ note: 'From a colleague' })]);
    store.receiveRemoved([1]);
    expect([ids(store), store.isDirty()]).toEqual([[], false]);
  });

  test('the version that it raised is in no conflict with a later removal', async () => {
    const store = storeOf([book({ rev: 1 })], { version: ({ rev }) => rev });
    store.update(1, { title: 'B' });
    await savedAround(store, () => {}, new Error('lost'));
    store.remove(1);
    store.receive([book({ title: 'B', rev: 2 })]);
    expect([ids(store.pending().removed), store.conflicts()]).toEqual([[1], []]);
  });
});

describe('saveState', () => {
  test.each([
    [httpError(422), 'failed'],
    [httpError(503), 'failed'],
    [{ response: { status: 400 } }, 'failed'],
    [new TypeError('offline'), 'unsure'],
    [httpError(0), 'unsure'],
    [httpError(500), 'unsure'],
    [httpError(502), 'unsure'],
    [httpError(504), 'unsure'],
  ])('after %s is %s until the next edit', async (error, status) => {
    const store = retitled();
    const states = record(store.saveState$(1));
    await rejection(store.save({ update: failing(error) }));
    expect(store.saveState()).toEqual({ status, error });
    store.update(1, { title: 'C' });
    expect(states.map((state) => state.status)).toEqual(['idle', 'saving', status, 'idle']);
  });

  test('of a create stays unsure through edits, and is the most pressing', async () => {
    const store = retitled();
    store.add(book({ id: -1 }));
    await rejection(
      store.save({ create: failing(httpError(500)), update: failing(httpError(400)) }),
    );
    store.update(-1, { title: 'C' });
    expect([-1, 1, undefined].map((ref) => store.saveState(ref).status)).toEqual([
      'unsure',
      'failed',
      'unsure',
    ]);
    store.revert();
    expect(store.saveState().status).toBe('idle');
  });

  test('is saving from the call to the last reply', async () => {
    const store = retitled();
    store.add(book({ id: -1 }));
    const states = record(store.saveState$());
    await store.save({ create: async () => {}, update: async () => {} }, { concurrency: 1 });
    expect(states.map(({ status }) => status)).toEqual(['idle', 'saving', 'idle']);
  });
});

describe('a key', () => {
  test('repeats only for an unsure attempt with the same value', async () => {
    const store = retitled();
    const keys = [];
    const attempt = (error) =>
      rejection(
        store.save({ update: (row) => (keys.push(saveContext(row).key), failing(error)()) }),
      );
    await attempt(httpError(500));
    await attempt(httpError(503));
    await attempt(httpError(422));
    await attempt(httpError(500));
    store.update(1, { title: 'C' });
    await attempt(httpError(500));
    expect(keys.map((key) => keys.indexOf(key))).toEqual([0, 0, 0, 3, 4]);
  });

  test('lets an unsure create be repeated as it was sent, before later edits', async () => {
    const store = storeOf();
    store.add(book({ id: -1 }));
    const saver = { create: manual(), update: manual(), idempotent: true };
    const first = rejection(store.save(saver));
    const { key } = saveContext(saver.create.calls[0].args[0]);
    saver.create.calls[0].reject(new Error('lost'));
    await first;
    store.update(-1, { title: 'B' });

    const second = store.save(saver);
    const [again] = saver.create.calls[1].args;
    expect([again, saveContext(again).key]).toEqual([book({ id: -1 }), key]);
    saver.create.calls[1].resolve(book({ id: 7 }));
    await until(() => saver.update.calls.length);
    expect(saver.update.calls[0].args).toEqual([book({ id: 7, title: 'B' }), book({ id: 7 })]);
    saver.update.calls[0].resolve();
    expect((await second).swaps).toHaveLength(1);
  });

  test('lets a batch be repeated whole, although part of it has been echoed', async () => {
    const store = retitled();
    store.add(book({ id: -1 }));
    const calls = [];
    const batch = (changes) => {
      calls.push({ changes, key: saveContext(changes).key });
      if (calls.length === 1) throw new Error('lost');
      return { added: [book({ id: 7 })] };
    };
    const saver = Object.assign(batch, { idempotent: true });
    await rejection(store.save(saver));
    store.receive([book({ title: 'B' })]);
    await store.save(saver);
    expect([calls, ids(store), store.isDirty()]).toEqual([[calls[0], calls[0]], [1, 7], false]);
  });

  test('is refused outside a saver', () => {
    refusal('INVALID_ARGUMENT', () => saveContext(book()));
  });
});

describe('a stale row', () => {
  /** A server with one row, which refuses an update of any other version. */
  function locking(row) {
    const server = { row, requests: 0 };
    server.update = (sent) => {
      server.requests++;
      if (sent.rev !== server.row.rev) throw new StaleRowError(server.row);
      server.row = { ...sent, rev: sent.rev + 1 };
      return server.row;
    };
    return server;
  }
  const edited = (options) => {
    const store = storeOf([book({ rev: 1 })], options);
    store.update(1, { title: 'B' });
    return store;
  };

  test('is merged, and the save sent again with no failure shown', async () => {
    const [store, server] = [edited(), locking(book({ rev: 2, note: 'Theirs' }))];
    const states = record(store.saveState$(1));
    await store.save(server, { onError: 'revert' });
    expect(server.row).toEqual(book({ rev: 3, title: 'B', note: 'Theirs' }));
    expect(states.map(({ status }) => status)).toEqual(['idle', 'saving', 'idle']);
  });

  test('is taken although equals sees no change in it', async () => {
    const server = locking(book({ rev: 2 }));
    await edited({ equals: (a, b) => a.title === b.title }).save(server);
    expect(server.row).toEqual(book({ rev: 3, title: 'B' }));
  });

  test('with the same field changed is a conflict, and is not overwritten', async () => {
    const [store, server] = [edited(), locking(book({ rev: 2, title: 'Theirs' }))];
    const { failures } = await rejection(store.save(server));
    expect([failures[0].error.code, server.requests]).toEqual(['CONFLICT', 1]);
    expect(store.conflicts()).toHaveLength(1);
  });

  test('is retried three times at most', async () => {
    const store = edited();
    let rev = 1;
    const update = () => Promise.reject(new StaleRowError(book({ rev: ++rev })));
    const { failures } = await rejection(store.save({ update }));
    expect([failures[0].error.code, rev - 1, store.get(1).title]).toEqual(['STALE_ROW', 4, 'B']);
  });
});

test('a removal is kept against a change of a row that both had added', () => {
  const store = storeOf();
  store.add(book({ id: 5 }));
  store.receive([book({ id: 5, title: 'Theirs' })]);
  store.remove(5);
  store.receive([book({ id: 5, title: 'Changed' })]);
  expect([store.has(5), store.conflicts()[0].kind]).toEqual([false, 'removed-locally']);
});

test('a late removal of an old id leaves the entity that was saved anew', async () => {
  const store = storeOf([book()]);
  const history = createHistory(store);
  store.remove(1);
  await store.save({ remove() {} });
  history.undo();
  await store.save({ create: () => book({ id: 3 }) });
  store.receiveRemoved([1]);
  expect(ids(store)).toEqual([3]);
});
