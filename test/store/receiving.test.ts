import { describe, expect, test } from 'vitest';
import { z } from 'zod';
import {
  byFields,
  byKey,
  caseInsensitive,
  createStore,
  createView,
  ignoring,
  looseId,
} from 'samekey';
import { ids, NO_CHANGES, record, refusal, storeOf } from '../support/basics';

describe('identity', () => {
  test('of two fields is never joined into text', () => {
    const store = createStore({ identity: byFields('a', 'b') });
    store.receive(
      [
        ['a|b', 'c'],
        ['a', 'b|c'],
        [1, 23],
        [12, 3],
        [null, 1],
      ].map(([a, b]) => ({ a, b })),
    );
    expect([store.size, store.get({ a: 12, b: 3 })]).toEqual([5, { a: 12, b: 3 }]);
    refusal('MISSING_IDENTITY', () => store.receive([{ a: null, b: null }]));
    refusal('MISSING_IDENTITY', () => store.get({ a: 1 }));
    refusal('MISSING_IDENTITY', () => store.get(1));
  });

  test('may be falsy or look like a property of Object', () => {
    const store = storeOf([0, '', false, '__proto__'].map((id) => ({ id })));
    expect([store.size, store.get('constructor'), store.get(undefined)]).toEqual([
      4,
      undefined,
      undefined,
    ]);
    for (const id of [0, '', false, '__proto__']) expect(store.get(id)).toEqual({ id });
    expect(store.isDirty(0)).toBe(false);
  });

  test('of one part takes a bare value, under its strategy', () => {
    const loose = storeOf([{ id: 7 }], { identity: byFields({ id: looseId }) });
    const keyed = storeOf([{ user: { mail: 'A@x' } }], {
      identity: byKey((row) => row.user.mail, caseInsensitive),
    });
    const dated = storeOf([{ id: new Date(5) }]);
    expect([
      loose.has('7'),
      keyed.has('a@X'),
      keyed.has({ user: { mail: 'a@x' } }),
      dated.has(new Date(5)),
    ]).toEqual([true, true, true, true]);
  });

  test('may be any object with hash and equals', () => {
    const store = storeOf([{ id: 1 }, { id: 2 }], {
      identity: { hash: () => 0.5, equals: (a, b) => a.id === b.id },
    });
    expect(store.update({ id: 2 }, { n: 1 })).toEqual({ id: 2, n: 1 });
  });

  test.each([
    ['byFields', byFields('id'), 'Row 2 has no "id"'],
    ['byKey', byKey((row) => row.id), 'Row 2 has no "key"'],
    ['a key that throws', byKey((row) => row.id.toFixed()), 'Row 2 has no "key"'],
    ['a key array', byKey((row) => [1, row.id]), 'Row 2 has no "key"'],
    [
      'a custom strategy',
      { hash: (row) => row.id, equals: (a, b) => a.id === b.id },
      'Row 2 has no identity',
    ],
  ])('that is missing under %s refuses the whole payload', (_, identity, message) => {
    const store = storeOf([{ id: 1, n: 0 }], { identity });
    const events = record(store.changes$);
    const error = refusal('MISSING_IDENTITY', () =>
      store.receive([{ id: 1, n: 1 }, { id: 2 }, { n: 3 }, { id: 4 }, { id: 5 }]),
    );
    expect(error.message).toContain(message);
    expect([store.toArray(), events]).toEqual([[{ id: 1, n: 0 }], []]);
    store.receive([{ id: 3 }, { id: 2 }]);
    expect(ids(store)).toEqual([1, 3, 2]);
  });

  test('that JSON has rounded is refused', () => {
    const store = storeOf([{ id: Number.MAX_SAFE_INTEGER }, { id: 2n ** 60n }]);
    refusal('UNSAFE_IDENTITY', () => store.receive(JSON.parse('[{"id":9007199254740993}]')));
    refusal('UNSAFE_IDENTITY', () => store.add({ id: -(2 ** 53) }));
  });
});

describe('a payload', () => {
  test.each([
    [{ data: [] }, '{"data":[]}'],
    [null, 'null'],
    ['<html>', '<html>'],
    [undefined, 'undefined'],
  ])('that is %j is no list', (payload, shown) => {
    const { message } = refusal('INVALID_ROWS', () => storeOf().receive(payload));
    expect(message).toContain(shown);
    expect(message).toContain('list');
  });

  test.each([null, 7, 'row'])('with the row %j is refused', (row) => {
    expect(refusal('INVALID_ROWS', () => storeOf([{ id: 1 }, row])).message).toContain('Row 1');
  });

  test('are named by their place in the payload, duplicates counted', () => {
    const nested = (levels) => (levels ? { id: 2, child: nested(levels - 1) } : 0);
    for (const held of [[], [{ id: 2 }]]) {
      const receive = () => storeOf(held).receive([{ id: 1 }, { id: 1 }, nested(501)]);
      expect(refusal('TOO_DEEP', receive).message).toContain('Row 2');
    }
  });

  test('that lose to a duplicate are not held on to', () => {
    const [loser, winner] = [1, 2].map((n) => ({ project: 'web', number: 7, n }));
    const store = storeOf([loser, winner], { identity: byFields('project', 'number') });
    loser.number = 8;
    expect(store.get({ project: 'web', number: 7 })).toBe(winner);
  });

  test.each([true, false])(
    'are checked for depth inside a Map or a class (freeze: %s)',
    (freeze) => {
      const nested = (levels) => (levels ? { child: nested(levels - 1) } : 0);
      class Box {
        inside = nested(600);
      }
      const bare = Object.assign(Object.create(null), { inside: nested(600) });
      for (const value of [new Map([[1, nested(600)]]), new Box(), bare]) {
        refusal('TOO_DEEP', () => storeOf([{ id: 1, value }], { freeze }));
      }
    },
  );

  test.each([true, false])('may nest 500 levels and hold cycles (freeze: %s)', (freeze) => {
    const nested = (levels) => (levels ? { id: 1, child: nested(levels - 1) } : 0);
    const store = storeOf([nested(500)], { freeze });
    expect(store.receive([nested(500)])).toEqual(NO_CHANGES);
    expect(
      refusal('TOO_DEEP', () => storeOf([{ id: 0 }, nested(501)], { freeze })).message,
    ).toContain('Row 1');
    refusal('TOO_DEEP', () => store.update(1, { child: nested(600) }));
    const cyclic = (n) => {
      const row = { id: 2, n };
      return Object.assign(row, { self: row, again: [row, row] });
    };
    store.receive([cyclic(1)]);
    store.update(2, { mine: true });
    store.receive([cyclic(2)]);
    expect(store.get(2)).toMatchObject({ n: 2, mine: true });
  });

  test('that is equal keeps every object and emits nothing', () => {
    const store = storeOf([{ id: 1, a: { x: 1, y: [2] }, b: 2 }]);
    const [held, events] = [store.get(1), record(store.changes$)];
    expect(store.receive([{ b: 2, a: { y: [2], x: 1 }, id: 1 }], { replace: true })).toEqual(
      NO_CHANGES,
    );
    expect(store.get(1)).toBe(held);
    expect(events).toEqual([]);
  });

  test('that differs keeps the nested objects that do not, and is itself left alone', () => {
    const store = storeOf([{ id: 1, a: { x: [1], y: 1 }, list: [{ n: 1 }, { n: 2 }] }]);
    const held = store.get(1);
    const row = Object.freeze({
      id: 1,
      a: Object.freeze({ x: [1], y: 2 }),
      list: [{ n: 1 }, { n: 3 }],
    });
    store.receive([row]);
    expect(store.get(1)).toEqual(row);
    expect(store.get(1).a.x).toBe(held.a.x);
    expect(store.get(1).list[0]).toBe(held.list[0]);
  });

  test('with one identity twice keeps the last, at the first place', () => {
    const store = storeOf([{ id: 1, n: 1 }, { id: 2 }, { id: 1, n: 2 }]);
    expect(store.toArray()).toEqual([{ id: 1, n: 2 }, { id: 2 }]);
    expect(
      storeOf().receive(
        [
          { id: 1, a: 1 },
          { id: 1, b: 2 },
        ],
        { partial: true },
      ).added,
    ).toEqual([{ id: 1, a: 1, b: 2 }]);
  });

  test('that is partial keeps the fields it lacks', () => {
    const store = storeOf([{ id: 1, title: 'a', body: 'detail' }]);
    store.receive([{ id: 1, title: 'b' }], { partial: true });
    expect(store.get(1)).toEqual({ id: 1, title: 'b', body: 'detail' });
  });

  test('that replaces does so in one step, within its scope', () => {
    const store = storeOf([
      { id: 1, list: 'a' },
      { id: 2, list: 'a' },
      { id: 3, list: 'b' },
    ]);
    const events = record(store.changes$);
    store.receive([{ id: 2, list: 'a' }], { replace: (row) => row.list === 'a' });
    store.receive([{ id: 2, list: 'a' }], { replace: true });
    expect(events.map(({ added, removed }) => [ids(added), ids(removed)])).toEqual([
      [[], [1]],
      [[], [3]],
    ]);
    expect(ids(store.receiveRemoved([2, 99]).removed)).toEqual([2]);
  });

  test('with an older version is ignored, and does not count as absent', () => {
    const store = storeOf([{ id: 1, v: 2 }], { version: (row) => row.v });
    expect(store.receive([{ id: 1, v: 1 }], { replace: true })).toEqual(NO_CHANGES);
    expect(store.receive([{ id: 1, v: 2, n: 1 }]).modified).toHaveLength(1);
  });

  test('is compared by equals', () => {
    for (const equals of [ignoring('at'), (a, b) => a.n === b.n]) {
      const store = storeOf([{ id: 1, n: 1, at: 1 }], { equals });
      expect(store.receive([{ id: 1, n: 1, at: 2 }])).toEqual(NO_CHANGES);
      expect(store.receive([{ id: 1, n: 2, at: 3 }]).modified).toHaveLength(1);
    }
  });

  test('with an own __proto__ changes no prototype', () => {
    const hostile = (n) =>
      JSON.parse(`{"id":1,"__proto__":{"admin":${n}},"a":{"__proto__":{"admin":${n}}}}`);
    const store = storeOf([{ id: 1, a: {} }]);
    store.update(1, hostile(1));
    store.receive([hostile(2)], { partial: true });
    store.resolve(1, 'remote');
    const row = store.get(1);
    expect([row.admin, row.a.admin, {}.admin]).toEqual([undefined, undefined, undefined]);
    expect(JSON.stringify(row)).toContain('"__proto__":{"admin":2}');
  });
});

describe('schema', () => {
  const schema = z.object({ id: z.number(), due: z.coerce.date(), tags: z.array(z.string()) });

  test('shapes rows, and refuses bad rows and edits by name', () => {
    const store = storeOf([{ id: 1, due: '2026-01-01', tags: [] }], { schema });
    expect(store.get(1).due).toEqual(new Date('2026-01-01'));
    expect(
      refusal('SCHEMA_FAILED', () => store.receive([{ id: 2, due: 0, tags: [1] }])).message,
    ).toMatch(/Row 0.*tags\.0/);
    refusal('SCHEMA_FAILED', () => store.update(1, { tags: 'x' }));
    refusal('SCHEMA_FAILED', () => store.add({ id: 3 }));
    store.receive([{ id: 1, tags: ['a'] }], { partial: true });
    expect([store.size, store.get(1).tags, store.isDirty()]).toEqual([1, ['a'], false]);
  });

  test('must be synchronous', () => {
    refusal('SCHEMA_FAILED', () =>
      storeOf([{ id: 1 }], { schema: z.object({}).refine(async () => true) }),
    );
  });
});

describe('entities', () => {
  test('are frozen unless told otherwise', () => {
    const row = storeOf([
      { id: 1, list: [{}], date: new Date(0), map: new Map(), bytes: new Uint8Array(1) },
    ]).get(1);
    const changes = [
      () => (row.id = 2),
      () => row.list.push(1),
      () => (row.list[0].a = 1),
      () => row.date.setTime(1),
      () => row.map.set(1, 1),
    ];
    for (const change of changes) expect(change).toThrow(TypeError);
    expect(Object.isFrozen(storeOf([{ id: 1 }], { freeze: false }).get(1))).toBe(false);
  });

  test('keep their class through an update and a merge', () => {
    class Todo {
      constructor(fields) {
        Object.assign(this, fields);
      }
    }
    const store = storeOf([new Todo({ id: 1, a: 0, b: 0 })]);
    expect(store.update(1, { a: 1 })).toBeInstanceOf(Todo);
    expect(store.update(1, (todo) => ({ ...todo, a: 2 }))).toBeInstanceOf(Todo);
    store.receive([{ id: 1, b: 1 }], { partial: true });
    expect(store.get(1)).toStrictEqual(new Todo({ id: 1, a: 2, b: 1 }));
  });

  test('with private state are replaced whole', () => {
    class Account {
      #cents;
      constructor(id, cents) {
        this.id = id;
        this.#cents = cents;
      }
      get cents() {
        return this.#cents;
      }
    }
    const store = storeOf([new Account(1, 5)]);
    refusal('INVALID_ARGUMENT', () => store.update(1, { cents: 6 }));
    store.update(1, () => new Account(1, 6));
    store.receive([new Account(1, 7)]);
    expect([store.get(1).cents, store.conflicts()[0].paths]).toEqual([6, [[]]]);
  });
});

test('of two rows with one identity the higher version wins, whatever was held', () => {
  for (const held of [[], [{ id: 1, v: 1 }]]) {
    const store = storeOf(held, { version: ({ v }) => v });
    store.receive([3, 2].map((v) => ({ id: 1, v })));
    expect(store.get(1).v).toBe(3);
  }
});

test('a payload that is refused is not frozen', () => {
  const rows = [{ id: 1 }, {}];
  refusal('MISSING_IDENTITY', () => storeOf(rows));
  expect(Object.isFrozen(rows[0])).toBe(false);
});

test('common slips are named, and cost no edit', () => {
  const store = storeOf([], { identity: byFields('project', 'number') });
  store.add({ project: 'web', number: 1 });
  expect(refusal('INVALID_ROWS', () => store.receive(new Response('[]'))).message).toMatch(
    /got a Response/,
  );
  expect(refusal('MISSING_IDENTITY', () => store.get(1)).message).toMatch(/project, number/);
  refusal('INVALID_ARGUMENT', () => store.revert(undefined));
  refusal('INVALID_ARGUMENT', () => createView(store, { sort: 'number' }));
  expect(store.isDirty()).toBe(true);
});

test('a partial row of an edited entity that was taken for removed keeps its other fields', () => {
  const store = storeOf([{ id: 1, title: 'A', note: 'Kept', done: false }]);
  store.update(1, { title: 'B' });
  store.receiveRemoved([1]);
  store.receive([{ id: 1, done: true }], { partial: true });
  expect([store.get(1), store.conflicts()]).toEqual([
    { id: 1, title: 'B', note: 'Kept', done: true },
    [],
  ]);
});
