import { fileURLToPath } from 'node:url';
import { types } from 'node:util';
import { runInThisContext } from 'node:vm';
import { buildSync } from 'esbuild';
import { DateTime } from 'luxon';
import { configure, isObservable, makeAutoObservable, observable } from 'mobx';
import { compileModule } from 'svelte/compiler';
import { describe, expect, test } from 'vitest';
import { reactive, ref } from 'vue';
import { storeOf } from '../support/basics';

configure({ enforceActions: 'never' });

// Bundled, because Node would load Svelte's server runtime, which is not reactive.
function loadSvelte() {
  const source = `export { SvelteDate, SvelteMap } from 'svelte/reactivity';
    export function state(value) { const form = $state(value); return form; }`;
  const { outputFiles } = buildSync({
    stdin: {
      contents: compileModule(source, {}).js.code,
      resolveDir: fileURLToPath(new URL('.', import.meta.url)),
    },
    bundle: true,
    globalName: 'bundle',
    write: false,
  });
  return runInThisContext(`(() => { ${outputFiles[0].text}; return bundle; })()`);
}
const svelte = loadSvelte();

/** Every object that can be reached from a value. */
function objectsIn(value, found = new Set()) {
  if (typeof value !== 'object' || value === null || found.has(value)) return found;
  found.add(value);
  const isCollection = value instanceof Map || value instanceof Set;
  for (const part of isCollection ? [...value] : Object.values(value)) objectsIn(part, found);
  return found;
}

const proxiesIn = (value) =>
  [...objectsIn(value)].filter((part) => types.isProxy(part) || isObservable(part));

const person = () => ({ id: 1, addr: { city: 'A' }, tags: [{ name: 'a' }] });

class Address {
  city = 'A';
}

class Money {
  #cents;
  constructor(cents) {
    this.#cents = cents;
  }
  get cents() {
    return this.#cents;
  }
}

describe.each([
  ['Vue', reactive],
  ['Svelte', svelte.state],
  ['MobX', (value) => observable(value)],
])('a form of %s', (_, formOf) => {
  describe.each([true, false])('(freeze: %s)', (freeze) => {
    test.each([
      ['update', (store, form) => store.update(1, form)],
      ['update with a spread', (store, form) => store.update(1, { ...form })],
      ['update with a function', (store, form) => store.update(1, () => form)],
      ['upsert', (store, form) => store.upsert(form)],
      ['add', (store, form) => (store.has(1) ? store.update(1, form) : store.add(form))],
    ])('is copied by %s, so that its next edit is seen', async (way, put) => {
      const store = storeOf(way === 'add' ? [] : [person()], { freeze });
      const form = formOf(person());
      form.addr.city = 'B';
      put(store, form);
      await store.save({ create: (row) => row, update: (row) => row });

      form.addr.city = 'C';
      form.tags.push({ name: 'b' });
      expect(store.get(1)).toEqual({ ...person(), addr: { city: 'B' } });
      put(store, form);
      expect(store.dirtyFields(1)).toEqual(['addr', 'tags']);
      expect(proxiesIn([store.get(1), store.original(1)])).toEqual([]);
    });
  });

  test('is copied when it is received', () => {
    const form = formOf([person(), { ...person(), id: 2 }]);
    const store = storeOf(form);
    form[1].addr.city = 'B';
    expect(store.get(2).addr.city).toBe('A');
    expect(proxiesIn([store.get(1), store.get(2)])).toEqual([]);
  });

  test('keeps its classes, dates, maps and sets, and shares none of them', () => {
    const fields = () => ({
      id: 1,
      addr: new Address(),
      at: new Date(5),
      byName: new Map([['a', { n: 1 }]]),
      tags: new Set(['a']),
      bytes: new Uint8Array([1]),
    });
    const source = fields();
    const form = formOf(source);
    const entity = storeOf().add(form);
    expect(entity).toStrictEqual(fields());
    expect(proxiesIn(entity)).toEqual([]);
    const ofForm = objectsIn([source, form]);
    expect([...objectsIn(entity)].filter((part) => ofForm.has(part))).toEqual([]);
  });

  test('may hold values with caches or private state', () => {
    const due = DateTime.fromISO('2024-01-01T12:00', { zone: 'Europe/Paris' });
    const entity = storeOf().add(formOf({ id: 1, due, price: new Money(5) }));
    expect(entity.due.plus({ days: 1 }).toISO()).toBe('2024-01-02T12:00:00.000+01:00');
    expect(entity.price.cents).toBe(5);
    expect(proxiesIn(entity)).toEqual([]);
  });

  test('may hold a cycle', () => {
    const form = formOf(person());
    form.addr.owner = form;
    const entity = storeOf().add(form);
    expect(entity.addr.owner).toBe(entity);
    expect(proxiesIn(entity)).toEqual([]);
  });

  test('is found deep in plain data, whose other parts are kept', () => {
    const plain = { n: 1 };
    const row = { id: 1, plain, deep: [new Map([['k', { list: formOf([1]) }]])] };
    row.self = row;
    const entity = storeOf().add(row);
    expect(entity.plain).toBe(plain);
    expect(entity.self).toBe(entity);
    expect(entity.deep[0].get('k')).toEqual({ list: [1] });
    expect(proxiesIn(entity)).toEqual([]);
  });
});

test('the refs in a form of Vue are unwrapped', () => {
  expect(storeOf().add(reactive({ id: 1, name: ref('a') }))).toStrictEqual({ id: 1, name: 'a' });
});

test('the reactive built-ins of Svelte become ordinary ones', () => {
  const form = { id: 1, at: new svelte.SvelteDate(5), map: new svelte.SvelteMap([[1, 2]]) };
  const expected = { id: 1, at: new Date(5), map: new Map([[1, 2]]) };
  expect(storeOf().add(svelte.state(form))).toStrictEqual(expected);
});

test('an observable instance of MobX keeps its class', () => {
  class Todo {
    id = 1;
    tags = ['a'];
    constructor() {
      makeAutoObservable(this);
    }
    get count() {
      return this.tags.length;
    }
  }
  const form = new Todo();
  const entity = storeOf().add(form);
  form.tags.push('b');
  expect(entity).toBeInstanceOf(Todo);
  expect([entity.count, form.count]).toEqual([1, 2]);
  expect(proxiesIn(entity)).toEqual([]);
});

test('an entity without proxies is kept as it is, whatever its fields are called', () => {
  const row = { ...person(), __v_raw: { id: 2 }, addr: new Address(), at: new Date(5) };
  row.self = row;
  expect(storeOf().add(row)).toBe(row);
});
