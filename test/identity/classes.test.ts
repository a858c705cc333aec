import { runInThisContext } from 'node:vm';
import { transformSync } from 'esbuild';
import fc from 'fast-check';
import ts from 'typescript';
import { describe, expect, test } from 'vitest';
import { ignoring, structural } from 'samekey';
import { NO_CHANGES, refusal, rowsOf, seeded, storeOf } from '../support/basics';
import { expectDifferent, expectSame } from './support';

const minified = (source) => transformSync(source, { target: 'es2020', minify: true }).code;
const transpiled = (source) =>
  ts.transpileModule(source, { compilerOptions: { target: ts.ScriptTarget.ES2020 } }).outputText;

const LOWERINGS = [
  ['esbuild', minified],
  ['TypeScript', transpiled],
  ['TypeScript and a minifier', (source) => minified(transpiled(source))],
];
const COMPILERS = [['nothing', (source) => source], ...LOWERINGS];

/** A class that keeps a number in `#c`, with these members to show it. */
function moneyClass(compile, members) {
  const source = `out.Money = class Money {
    #c; id = 1; currency = 'EUR';
    constructor(c) { this.#c = c; }
    read() { return this.#c; }
    ${members}
  };`;
  const out = {};
  runInThisContext(`(out) => { ${compile(source)} }`)(out);
  return out.Money;
}

const GETTER = 'get cents() { return this.#c; }';

describe.each(COMPILERS)('private fields compiled by %s', (_, compile) => {
  describe.each([
    ['a getter', GETTER],
    ['equals', 'equals(other) { return this.#c === other.#c; }'],
    ['a primitive toJSON', 'toJSON() { return `${this.#c}`; }'],
    ['an object toJSON', 'toJSON() { return { cents: this.#c }; }'],
    ['a getter, against an equals by id', `${GETTER} equals(o) { return this.id === o.id; }`],
    [
      'a getter, against a vaguer toJSON',
      `${GETTER} toJSON() { return 'x'; } equals() { return true; }`,
    ],
    ['one getter of many', `${GETTER} get negated() { return new Money(-this.#c); }`],
  ])('and shown by %s', (_, members) => {
    const Money = moneyClass(compile, members);

    test('are compared', () => {
      expectSame(structural, new Money(1), new Money(1));
      expectDifferent(structural, new Money(1), new Money(2));
      expectDifferent(ignoring('currency'), new Money(1), new Money(2));
    });

    test('make an edit dirty and a received row modified', () => {
      const store = storeOf([{ id: 1, price: new Money(1) }]);
      expect(store.receive([{ id: 1, price: new Money(1) }])).toMatchObject(NO_CHANGES);
      expect(store.receive([{ id: 1, price: new Money(2) }]).modified).toHaveLength(1);
      expect(store.update(1, { price: new Money(3) }).price.read()).toBe(3);
      expect(store.isDirty(1)).toBe(true);
      store.update(1, { price: new Money(2) });
      expect(store.isDirty(1)).toBe(false);
    });

    test('are never copied into a broken entity', () => {
      const store = storeOf([new Money(1)]);
      refusal('INVALID_ARGUMENT', () => store.update(1, { currency: 'USD' }));
      store.update(1, () => new Money(2));
      store.receive([Object.assign(new Money(1), { currency: 'USD' })]);
      expect([store.get(1).read(), store.original(1).read()]).toEqual([2, 1]);
    });
  });

  test('are compared when they hold objects', () => {
    const Money = moneyClass(compile, GETTER);
    const nested = (n) => new Money([new Money([new Money({ n })])]);
    expectSame(structural, nested(1), nested(1));
    expectDifferent(structural, nested(1), nested(2));
  });

  test.each([GETTER, 'toJSON() { return { cents: this.#c }; }'])('spread by %s', (members) => {
    const Money = moneyClass(compile, members);
    const hashes = rowsOf(500).map(({ id }) => structural.hash(new Money(id)));
    expect(new Set(hashes).size).toBeGreaterThan(495);
  });
});

test.each(LOWERINGS)(
  'a getter that is private in some instances only is heard (%s)',
  (_, compile) => {
    const Money = moneyClass(compile, 'get cents() { return this.id === 1 ? 0 : this.#c; }');
    const second = (c) => Object.assign(new Money(c), { id: 2 });
    const store = storeOf([new Money(1), second(1)]);
    expectDifferent(structural, second(1), second(2));
    refusal('INVALID_ARGUMENT', () => store.update(2, { currency: 'USD' }));
  },
);

test('a native private field that nothing shows makes every instance differ', () => {
  const Money = moneyClass((source) => source, 'get isFree() { return this.#c === 0; }');
  expectDifferent(structural, new Money(1), new Money(2));
});

test('state in a hand-made WeakMap is found', () => {
  const cents = new WeakMap();
  class Money {
    id = 1;
    constructor(c) {
      cents.set(this, c);
    }
    get cents() {
      return cents.get(this) ?? 0;
    }
  }
  expectSame(structural, new Money(1), new Money(1));
  expectDifferent(structural, new Money(1), new Money(2));
  refusal('INVALID_ARGUMENT', () => storeOf([new Money(1)]).update(1, { note: 'a' }));
});

describe('an ordinary class', () => {
  let clock = 0;
  const broken = () => {
    throw new Error('Not loaded');
  };
  const getter = (get) => ({ derived: { get } });
  const method = (name, value) => ({ [name]: { value } });

  test.each([
    [
      'a derived getter',
      getter(function () {
        return this.a + this.b;
      }),
    ],
    [
      'a getter of new objects',
      getter(function () {
        return [new this.constructor(this)];
      }),
    ],
    [
      'a getter that caches',
      getter(function () {
        return (this.cache ??= [this.a]);
      }),
    ],
    ['a getter that reads a clock', getter(() => clock++)],
    ['a getter that throws', getter(broken)],
    ['a getter that rejects', getter(async () => broken())],
    [
      'a getter that hashes its object',
      getter(function () {
        return structural.hash(this);
      }),
    ],
    [
      'a toJSON of its fields',
      method('toJSON', function () {
        return { ...this };
      }),
    ],
    ['a toJSON that throws', method('toJSON', broken)],
    ['an equals that throws', method('equals', broken)],
    [
      'an equals by id',
      method('equals', function (other) {
        return this.id === other.id;
      }),
    ],
    [
      'an equals that asks structural',
      method('equals', function (other) {
        return structural.equals(this, other);
      }),
    ],
  ])('with %s is compared, patched and merged by its fields', (_, members) => {
    class Todo {
      constructor(fields) {
        Object.assign(this, { id: 1, a: 0, b: 0 }, fields);
      }
    }
    Object.defineProperties(Todo.prototype, members);
    expectSame(structural, new Todo(), new Todo());
    expectDifferent(structural, new Todo(), new Todo({ a: 1 }));

    const store = storeOf([new Todo()]);
    expect(store.receive([new Todo()])).toMatchObject(NO_CHANGES);
    store.update(1, { a: 1 });
    store.receive([new Todo({ b: 2 })]);
    expect(store.get(1)).toBeInstanceOf(Todo);
    expect({ ...store.get(1) }).toEqual({ id: 1, a: 1, b: 2 });
    expect(store.conflicts()).toEqual([]);
  });
});

describe('Sets and Maps of objects', () => {
  test.each([
    ['Sets', (keys) => new Set(keys)],
    ['Maps', (keys) => new Map(keys.map((key) => [key, 1]))],
    ['Maps whose keys are twins', (keys) => new Map(keys.map((key) => [{}, key]))],
    ['deeply nested Sets', (keys) => rowsOf(20).reduce((inner) => [inner], new Set(keys))],
  ])('%s in opposite orders are compared in a linear number of reads', (_, collect) => {
    let reads = 0;
    const keys = () =>
      rowsOf(2000).map(({ id }) => ({
        get id() {
          reads++;
          return id;
        },
      }));
    expect(structural.equals(collect(keys()), collect(keys().reverse()))).toBe(true);
    expect(reads).toBeLessThan(2000 * 6);
  });

  test('are equal exactly when their members pair up', () => {
    const numbers = fc.array(fc.nat(2), { minLength: 4, maxLength: 4 });
    const cyclic = (list) => {
      const set = new Set();
      for (const n of list) set.add({ n, set });
      return set;
    };
    const flat = (list) => new Set(list.map((n) => ({ n })));
    fc.assert(
      fc.property(numbers, numbers, fc.constantFrom(flat, cyclic), (a, b, collect) => {
        const pairUp = a.toSorted().join() === b.toSorted().join();
        expect(structural.equals(collect(a), collect(b))).toBe(pairUp);
      }),
      seeded(300),
    );
  });
});
