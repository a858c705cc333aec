import { ObjectId } from 'bson';
import { describe, expect, test } from 'vitest';
import { z } from 'zod';
import { byFields, byKey, caseInsensitive, createStore, ignoring } from 'samekey';
import { manual, NO_CHANGES, record, refusal, settle, storeOf } from '../support/basics';

describe("a field's strategy", () => {
  const priced = (options = {}) =>
    storeOf([{ id: 1, price: '9.50', name: 'A' }], {
      fields: { price: byKey(Number) },
      ...options,
    });

  test('says when it is unchanged, for diffs and dirty state', () => {
    const store = priced();
    expect(store.receive([{ id: 1, price: 9.5, name: 'A' }])).toEqual(NO_CHANGES);
    store.update(1, { price: '9.5' });
    expect(store.isDirty()).toBe(false);
    store.update(1, { price: '9.500', name: 'B' });
    expect(store.dirtyFields(1)).toEqual(['name']);
  });

  test('and for merges', () => {
    const store = priced();
    store.update(1, { price: 12 });
    store.receive([{ id: 1, price: 9.5, name: 'B' }]);
    expect([store.get(1), store.conflicts()]).toEqual([{ id: 1, price: 12, name: 'B' }, []]);
    store.receive([{ id: 1, price: '13', name: 'B' }]);
    expect(store.conflicts()[0].paths).toEqual([['price']]);
    store.update(1, { price: '13.00' });
    expect([store.isDirty(), store.conflicts()]).toEqual([false, []]);
  });

  test('never sees null, which equals only itself', () => {
    const store = storeOf([{ id: 1, price: null, name: null }], {
      fields: { price: byKey(Number), name: caseInsensitive },
    });
    store.update(1, { price: 0, name: 'a' });
    expect(store.dirtyFields(1)).toEqual(['price', 'name']);
  });

  test('gives way to equals, on whether the entity changed', () => {
    const store = priced({ equals: (a, b) => a.price === b.price });
    store.update(1, { price: '9.5' });
    expect([store.isDirty(), store.get(1).price]).toEqual([true, '9.5']);
  });

  test.each([[['price']], [{ price: 'number' }], [{ price: {} }]])('is refused as %j', (fields) => {
    refusal('INVALID_ARGUMENT', () => storeOf([], { fields }));
  });
});

describe('a schema that transforms', () => {
  const cents = z.number().transform((p) => p / 100);
  const schema = z.object({ id: z.number(), name: z.string(), p: cents });

  test('leaves alone the fields that nobody changed', () => {
    const store = storeOf([{ id: 1, name: 'A', p: 1999 }], { schema });
    store.update(1, { name: 'B' });
    store.upsert({ ...store.get(1), name: 'C' });
    store.receive([{ id: 1, name: 'A' }], { partial: true });
    expect([store.get(1).p, store.original(1).p]).toEqual([19.99, 19.99]);
    store.receive([{ id: 1, p: 500 }], { partial: true });
    expect(store.get(1)).toEqual({ id: 1, name: 'C', p: 5 });
  });

  test('is refused where it would do so inside an array', () => {
    const lines = z.array(z.object({ qty: z.number(), p: cents }));
    const store = storeOf([{ id: 1, lines: [{ qty: 1, p: 1999 }] }], {
      schema: z.object({ id: z.number(), lines }),
    });
    const edit = () => store.update(1, { lines: [{ ...store.get(1).lines[0], qty: 2 }] });
    expect(refusal('SCHEMA_FAILED', edit).message).toMatch(/lines.*fetcher/);
    expect(store.get(1).lines).toEqual([{ qty: 1, p: 19.99 }]);
  });

  test('still derives one field from a changed one', () => {
    const store = storeOf([{ id: 1, qty: 1 }], {
      schema: z
        .object({ id: z.number(), qty: z.number() })
        .transform((row) => ({ ...row, total: row.qty * 5 })),
    });
    expect(store.update(1, { qty: 2 }).total).toBe(10);
  });

  test('and throws, fails the row without an unhandled rejection', async () => {
    const throwing = z.object({ id: z.number() }).transform(() => {
      throw new Error('no');
    });
    refusal('SCHEMA_FAILED', () => storeOf([{ id: 1 }], { schema: throwing }));
    await settle();
  });
});

describe('a version that equals ignores', () => {
  const versioned = () =>
    storeOf([{ id: 1, v: 1, a: 1 }], { version: (row) => row.v, equals: ignoring('v') });
  const sentBy = (store) => {
    const update = manual();
    const saving = store.save({ update });
    return { ...update.calls[0], saving };
  };

  test('is followed without an event', () => {
    const store = versioned();
    const events = record(store.changes$);
    store.receive([{ id: 1, v: 3, a: 1 }]);
    store.receive([{ id: 1, v: 2, a: 2 }]);
    expect([store.get(1).a, events.length]).toEqual([1, 0]);
    store.update(1, { a: 5 });
    expect(sentBy(store).args).toEqual([
      { id: 1, v: 3, a: 5 },
      { id: 1, v: 3, a: 1 },
    ]);
  });

  test('is followed under an edit, and from a reply', async () => {
    const store = versioned();
    store.update(1, { a: 5 });
    store.receive([{ id: 1, v: 3, a: 1 }]);
    const first = sentBy(store);
    expect(first.args[0]).toEqual({ id: 1, v: 3, a: 5 });
    first.resolve({ id: 1, v: 4, a: 5 });
    await first.saving;
    store.update(1, { a: 6 });
    expect(sentBy(store).args[0]).toEqual({ id: 1, v: 4, a: 6 });
  });
});

test('an id with an id getter is a bare ref, also before its row has come', () => {
  const store = createStore({ identity: byFields('id') });
  const id = new ObjectId();
  const seen = record(store.get$(id));
  store.receive([{ id: new ObjectId(id.toHexString()) }]);
  expect([store.has(id), store.has({ id }), seen.length]).toEqual([true, true, 2]);
});
