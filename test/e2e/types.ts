// Compiled by types.test.ts, and never run.
import { type Observable, of } from 'rxjs';
import { expectTypeOf } from 'vitest';
import {
  autoSave,
  byFields,
  byKey,
  caseInsensitive,
  type ChangeSet,
  combine,
  createCache,
  createGroups,
  createIndex,
  createJoin,
  createReference,
  createStore,
  createView,
  diffByIdentity,
  distinctBy,
  HashMap,
  HashSet,
  ignoring,
  listBy,
  looseId,
  type MetaFetcher,
  nullable,
  NumberMap,
  type Query,
  rounded,
  saveAll,
  type Store,
  structural,
  Tally,
} from 'samekey';
import { bindList } from 'samekey/dom';
import { httpEntity, httpFetcher, httpPages, restSaver } from 'samekey/http';
import { memoryStorage, persist } from 'samekey/persist';
import { useEntity, useEntityQuery, useQuery, useSuspenseQuery, useView } from 'samekey/react';
import { z } from 'zod';

interface Todo {
  project: string;
  number: number;
  title: string;
  due: number;
  owner: string | null;
}
declare const todo: Todo;
declare const list: HTMLElement;
declare const api: { open(signal: AbortSignal): Promise<Todo[]>; put(todo: Todo): Promise<Todo> };

const todos = createStore<Todo>({ identity: byFields('project', 'number') });
const cache = createCache(todos, { ttl: 600_000 });
const open = cache.query(['todos', { done: false }], ({ signal }) => api.open(signal));
const view = createView(open, { sort: (a, b) => a.due - b.due, distinct: byFields('title') });

// Inference
expectTypeOf(todos.get({ project: 'web', number: 7 })).toEqualTypeOf<Todo | undefined>();
expectTypeOf(todos.changes$).toEqualTypeOf<Observable<ChangeSet<Todo>>>();
expectTypeOf(todos.dirtyFields(todo)).toEqualTypeOf<(keyof Todo)[]>();
expectTypeOf(open.load()).resolves.toEqualTypeOf<readonly Todo[]>();
expectTypeOf(view.items).toEqualTypeOf<readonly Todo[]>();
expectTypeOf(useView(view, (items) => items.length)).toEqualTypeOf<number>();
expectTypeOf(useQuery(open).items).toEqualTypeOf<readonly Todo[]>();
expectTypeOf(useEntity(todos, todo)).toEqualTypeOf<Todo | undefined>();
expectTypeOf(distinctBy([todo], byFields('title'))).toEqualTypeOf<Todo[]>();
expectTypeOf(of([todo]).pipe(diffByIdentity(byFields('number')))).toEqualTypeOf<
  Observable<ChangeSet<Todo>>
>();
expectTypeOf(createIndex(todos, byFields('owner')).get('a')).toEqualTypeOf<readonly Todo[]>();
expectTypeOf(createJoin(view, todos, (left) => left).items[0].right).toEqualTypeOf<
  Todo | undefined
>();
expectTypeOf(new NumberMap({ keys: BigInt64Array, missing: -1 }).get(1n)).toEqualTypeOf<number>();
expectTypeOf(
  new Tally(caseInsensitive, { values: BigInt64Array }).get('a'),
).toEqualTypeOf<bigint>();

const [group] = createGroups(todos, ({ owner }) => owner, {
  total: { sum: ({ due }) => due },
  next: { min: ({ due }) => due },
}).items;
expectTypeOf([group.key, group.total, group.next] as const).toEqualTypeOf<
  readonly [string | null, number, number | undefined]
>();

const schema = z.object({ id: z.number(), name: z.string() });
expectTypeOf(createStore({ identity: byFields('id'), schema })).toEqualTypeOf<
  Store<z.infer<typeof schema>>
>();

export const map: ReadonlyMap<Todo, number> = new HashMap<Todo, number>(byFields('number'));
export const set: ReadonlySet<string> = new HashSet(caseInsensitive);

// What must compile with no cast
createStore<Todo>({
  identity: byFields({ title: caseInsensitive, number: looseId }),
  equals: ignoring('due'),
});
createStore<Todo>({
  identity: combine(
    byFields('project'),
    byKey(({ due }) => due, rounded(1)),
  ),
  equals: structural,
});
createStore<Todo>({
  identity: byFields({ owner: nullable(caseInsensitive) }),
  equals: (a, b) => a.due === b.due,
});
todos.receive([{ project: 'web', number: 7 }], { partial: true });
const counted = cache.query('counted', async ({ signal }) => ({
  rows: await api.open(signal),
  meta: { total: 1 },
}));
expectTypeOf(counted.meta).toEqualTypeOf<{ total: number } | undefined>();
expectTypeOf(cache.query('stream', () => of({ rows: [todo], meta: 1 })).meta$).toEqualTypeOf<
  Observable<number | undefined>
>();
expectTypeOf(cache.pages('feed', () => ({ rows: [todo], meta: 1 })).meta).toEqualTypeOf<
  number | undefined
>();
cache.pages<number>('numbered', ({ cursor = 0 }) => ({ rows: [todo], next: cursor + 1 }));
useQuery(counted satisfies Query<Todo>);
expectTypeOf(useQuery(counted, { keepPrevious: true }).meta).toEqualTypeOf(counted.meta);
expectTypeOf(useSuspenseQuery(counted).meta).toEqualTypeOf(counted.meta);
const oneTodo = cache.entity(todo, async () => null);
expectTypeOf(useEntityQuery(oneTodo).item).toEqualTypeOf<Todo | undefined>();
expectTypeOf(useSuspenseQuery(oneTodo).item).toEqualTypeOf<Todo | undefined>();
expectTypeOf(cache.entity(todo, async () => null).item).toEqualTypeOf<Todo | undefined>();
declare function getJson<Body>(): Promise<Body>;
const tagged = createCache(
  createStore<{ id: number; tag: 'a' | 'b' }>({ identity: byFields('id') }),
  { ttl: 0 },
);
tagged.query('inferred body', () => getJson());
tagged.query('async', async () => getJson());
tagged.query('awaited', async () => await getJson());
tagged.query('promise', () => new Promise((resolve) => resolve([{ id: 1, tag: 'a' }])));
declare function getStream<Body>(): Observable<Body>;
tagged.query('stream', () => getStream());
declare function withMeta<Row, M>(meta: M): MetaFetcher<Row, M>;
expectTypeOf(tagged.query('made', withMeta(new Date())).meta).toEqualTypeOf<Date | undefined>();
tagged.query('literal', () => [{ id: 1, tag: 'a' }]);
tagged.query('literal with meta', async () => ({ rows: [{ id: 1, tag: 'a' }], meta: 1 }));
cache.query('one by one', () => of(todo));
cache.query('in lists', () => of([todo]));
cache.query('list rows', async () => [{ project: 'web', number: 7 }], { partial: true });
cache.query('http', httpFetcher('/todos', { select: (body: { data: Todo[] }) => body.data }));
cache.pages('http pages', httpPages('/todos'));
todos.save({ update: (entity) => api.put(entity), remove: () => of(null) });
todos.save(async ({ added }) => ({ added }));
todos.save(restSaver('/todos', { id: ({ project, number }) => [project, number] }));
persist(todos, {
  storage: memoryStorage(),
  cache,
  revive: (entity) => ({ ...entity, due: entity.due }),
});
bindList(list, view, {
  create: () => document.createElement('input'),
  update: (input, { title }) => (input.value = title),
});

// What must not
// @ts-expect-error a misspelt identity field
createStore<Todo>({ identity: byFields('project', 'numbr') });
// @ts-expect-error a misspelt field with a strategy
createStore<Todo>({ identity: byFields({ titel: caseInsensitive }) });
// @ts-expect-error a strategy for text on a number
createStore<Todo>({ identity: byFields({ due: caseInsensitive }) });
// @ts-expect-error a misspelt ignored field
createStore<Todo>({ identity: byFields('number'), equals: ignoring('deu') });
// @ts-expect-error a misspelt field in a patch
todos.update(todo, { titel: 'a' });
// @ts-expect-error a misspelt field in a ref
todos.get({ project: 'web', numbr: 7 });
// @ts-expect-error a value of the wrong type
todos.update(todo, { due: 'today' });
// @ts-expect-error a misspelt field to revert
todos.revert(todo, ['titel']);
// @ts-expect-error part of a row, without `partial`
todos.receive([{ project: 'web', number: 7 }]);
// @ts-expect-error the same, with another option
todos.receive([{ project: 'web', number: 7 }], { replace: true });
// @ts-expect-error the same, from a fetcher
cache.query('part', async () => [{ project: 'web', number: 7 }], { ttl: 1 });
// @ts-expect-error an envelope in place of rows
cache.query('envelope', async () => ({ data: [todo] }));
// @ts-expect-error no TTL
createCache(todos, {});
// @ts-expect-error a misspelt field in a view
createView(todos, { distinct: byFields('titel') });
// @ts-expect-error a list is read-only
view.items.push(todo);
// @ts-expect-error a change set is read-only
todos.pending().added.pop();
// @ts-expect-error a saver that returns the response in place of the row
todos.save({ update: () => fetch('/todos') });
// @ts-expect-error a number for a 64-bit key
new NumberMap({ keys: BigInt64Array }).set(1, 1);

interface Order {
  id: number;
  due: Date | null;
  tags: string[];
  lines?: readonly { id?: number; qty: number; parts: { code: string }[] }[];
}
createStore<Order>({
  identity: byFields('id'),
  fields: {
    due: byKey(Number),
    tags: listBy(structural),
    lines: listBy(byFields('id'), { qty: rounded(2), parts: listBy(byFields('code')) }),
  },
});
// @ts-expect-error -- there is no such field
createStore<Order>({ identity: byFields('id'), fields: { dew: byKey(Number) } });
// @ts-expect-error -- the field is no array
createStore<Order>({ identity: byFields('id'), fields: { due: listBy(structural) } });
// @ts-expect-error -- the children have no such field
createStore<Order>({ identity: byFields('id'), fields: { lines: listBy(byFields('code')) } });

const orders = createStore<Order>({ identity: byFields('id') });
const parts = createStore<{ code: string; orderId: number }>({ identity: byFields('code') });
createReference(parts, 'orderId', orders);
// @ts-expect-error -- the children have no such field
createReference(parts, 'order', orders);
const savedByName = await saveAll(
  { orders, parts },
  { orders: { create: (order) => order, idempotent: true }, parts: ({ added }) => ({ added }) },
);
expectTypeOf(savedByName.orders.saved.added).toEqualTypeOf<readonly Order[]>();
await saveAll({ orders, parts }, (changes) => ({ orders: { added: changes.orders.added } }));
// @ts-expect-error -- a saver is missing
await saveAll({ orders, parts }, { orders: {} });
autoSave(orders, { update: (order) => void order.tags }, { delay: 100 });
autoSave({ orders, parts }, { orders: {}, parts: { remove: (part) => part.code } });

{
  type Book = { id: number; title: string };
  const books = createStore<Book>({ identity: byFields('id') });
  const shelf = createCache(books, { ttl: 1 });
  const select = (body: { results: Book[]; count: number }) => body.results;
  const all = shelf.query('all', httpFetcher('/books', { select, meta: (body) => body.count }));
  expectTypeOf(all.meta).toEqualTypeOf<number | undefined>();
  const paged = shelf.pages('paged', httpPages('/books', { select, meta: (body) => body.count }));
  expectTypeOf(paged.meta).toEqualTypeOf<number | undefined>();
  expectTypeOf(shelf.query('plain', httpFetcher('/books')).items).toEqualTypeOf<readonly Book[]>();
  expectTypeOf(shelf.entity(1, httpEntity('/books/1')).item).toEqualTypeOf<Book | undefined>();
  void books.save(restSaver('/books', { ifMatch: (book) => book.title, idempotent: true }));
}
