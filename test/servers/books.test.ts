import { beforeEach, describe, expect, test } from 'vitest';
import { createCache, createStore } from 'samekey';
import { httpFetcher, restSaver } from 'samekey/http';
import { rejection } from '../support/basics';
import { DIRECT } from './direct';
import { loseNextReply, useServer } from './harness';
import * as recipes from './recipes';

const SERVERS = [
  { name: 'django', temporaryId: -1, refusal: 400 },
  { name: 'jsonServer', temporaryId: -1, refusal: 422 },
  { name: 'feathers', temporaryId: -1, refusal: 400 },
  { name: 'cap', temporaryId: 'new', refusal: 400, hasLocks: true },
  { name: 'pouchDb', temporaryId: 'new', refusal: 403, hasLocks: true },
];

const bookOf = (title) => ({ title, author: 'Ann', details: { color: 'red', size: 'L' } });

describe.each(SERVERS)('$name', ({ name, temporaryId, refusal, hasLocks }) => {
  const server = useServer(name);
  const direct = DIRECT[name](server);
  const { key } = direct;
  const { identity, pages, one, saver } = recipes[name];
  const storedBook = async (id) => (await direct.all()).find((book) => book[key] === id);

  function newClient() {
    const store = createStore({ identity });
    return { store, cache: createCache(store, { ttl: 60_000, retry: 0 }) };
  }

  async function loadedClient() {
    const { store, cache } = newClient();
    const list = cache.pages('books', pages);
    await list.load();
    while (list.hasMore) await list.loadMore();
    const [book] = list.items;
    return { store, cache, list, book, id: book[key] };
  }

  beforeEach(async () => {
    for (const book of await direct.all()) await direct.remove(book);
    for (let i = 1; i <= 8; i++) await direct.add(bookOf(`Book ${i}`));
  });

  test('lists, counts, and pages to the end', async () => {
    const list = newClient().cache.pages('books', pages);
    const lengths = [(await list.load()).length];
    expect(list.meta).toBe(8);
    while (list.hasMore) lengths.push((await list.loadMore()).length);
    expect([lengths, list.meta]).toEqual([[3, 6, 8], 8]);
    expect(list.items).toEqual(await direct.all());
  });

  test('skips no book when one of the first page is removed before the second loads', async () => {
    const { store, cache } = newClient();
    const list = cache.pages('books', pages);
    const [first] = await list.load();
    store.remove(first);
    await store.save(saver);
    while (list.hasMore) await list.loadMore();
    expect([list.items, list.meta]).toEqual([await direct.all(), 7]);
  });

  test('reads a book by its id, and learns of its removal', async () => {
    const book = (await direct.all())[4];
    const { store, cache } = newClient();
    const query = cache.entity(book[key], one(book[key]));
    await query.load();
    expect(query.item).toMatchObject(book);
    await direct.remove(book);
    await query.refetch();
    expect([query.item, store.size]).toEqual([undefined, 0]);
  });

  test('creates with a temporary id, and then updates under the real one', async () => {
    const { store } = newClient();
    store.add({ [key]: temporaryId, ...bookOf('New') });
    await store.save(saver);
    const id = store.get(temporaryId)[key];
    expect(id).not.toBe(temporaryId);
    expect(await storedBook(id)).toMatchObject(bookOf('New'));

    store.update(temporaryId, { title: 'Newer' });
    await store.save(saver);
    expect(await storedBook(id)).toMatchObject(bookOf('Newer'));
    expect([(await direct.all()).length, store.isDirty()]).toEqual([9, false]);
  });

  test('updates twice, and keeps the other fields', async () => {
    const { store, id } = await loadedClient();
    for (const title of ['Once', 'Twice']) {
      store.update(id, { title });
      await store.save(saver);
      expect(await storedBook(id)).toMatchObject(bookOf(title));
      expect(store.original(id)).toMatchObject(await storedBook(id));
    }
  });

  test('updates a nested field, and keeps its sibling', async () => {
    const { store, id, book } = await loadedClient();
    store.update(id, { details: { ...book.details, color: 'blue' } });
    await store.save(saver);
    expect((await storedBook(id)).details).toEqual({ color: 'blue', size: 'L' });
  });

  if (name !== 'pouchDb') {
    test('a PATCH of part of a nested field loses the rest, as the manual warns', async () => {
      const [book] = await direct.all();
      await direct.change(book, { details: { color: 'blue' } });
      expect((await storedBook(book[key])).details).toEqual({ color: 'blue' });
    });
  }

  test('removes', async () => {
    const { store, id } = await loadedClient();
    store.remove(id);
    await store.save(saver);
    expect([await storedBook(id), (await direct.all()).length]).toEqual([undefined, 7]);
  });

  test('a validation error fails that book alone, and its edit stays', async () => {
    const { store, list, id, book } = await loadedClient();
    const other = list.items[1][key];
    store.update(id, { title: '' });
    store.update(other, { title: 'Fine' });
    const { failures } = await rejection(store.save(saver));
    expect(failures).toMatchObject([{ error: { status: refusal, body: expect.any(Object) } }]);
    expect([store.get(id).title, store.saveState(id).status]).toEqual(['', 'failed']);
    expect([await storedBook(id), (await storedBook(other)).title]).toEqual([book, 'Fine']);
  });

  test("a colleague's unheard change to another field is kept, with no error", async () => {
    const { store, id, book } = await loadedClient();
    await direct.change(book, { author: 'Bob' });
    store.update(id, { title: 'Mine' });
    await store.save(saver);
    const both = { ...bookOf('Mine'), author: 'Bob' };
    expect([await storedBook(id), store.get(id)]).toMatchObject([both, both]);
    expect(store.isDirty()).toBe(false);
  });

  test("a colleague's change to the same field is a conflict once it is heard of", async () => {
    const { store, list, id, book } = await loadedClient();
    store.update(id, { title: 'Mine' });
    await direct.change(book, { title: 'Theirs' });
    // A lock brings the news by itself.
    if (!hasLocks) await list.refetch();
    const { failures } = await rejection(store.save(saver));
    expect(failures[0].error.code).toBe('CONFLICT');
    expect(store.conflicts()).toMatchObject([{ kind: 'both-modified', paths: [['title']] }]);
    expect((await storedBook(id)).title).toBe('Theirs');

    store.resolve(id, 'local');
    await store.save(saver);
    expect((await storedBook(id)).title).toBe('Mine');
  });

  if (hasLocks) {
    test('two clients who save different nested fields at once both succeed', async () => {
      const clients = [await loadedClient(), await loadedClient()];
      const { id, book } = clients[0];
      clients[0].store.update(id, { details: { ...book.details, color: 'blue' } });
      clients[1].store.update(id, { details: { ...book.details, size: 'S' } });
      await Promise.all(clients.map(({ store }) => store.save(saver)));
      expect((await storedBook(id)).details).toEqual({ color: 'blue', size: 'S' });
    });

    test('the removal of a book that a colleague changed is a conflict', async () => {
      const { store, id, book } = await loadedClient();
      await direct.change(book, { title: 'Theirs' });
      store.remove(id);
      await rejection(store.save(saver));
      expect(store.conflicts()).toMatchObject([{ kind: 'removed-locally' }]);
      expect((await storedBook(id)).title).toBe('Theirs');

      store.resolve(id, 'local');
      await store.save(saver);
      expect(await storedBook(id)).toBeUndefined();
    });

    test('an edit of a book that a colleague removed is a conflict', async () => {
      const { store, id, book } = await loadedClient();
      await direct.remove(book);
      store.update(id, { title: 'Mine' });
      await rejection(store.save(saver));
      expect(store.conflicts()).toMatchObject([{ kind: 'removed-remotely' }]);
      expect(await storedBook(id)).toBeUndefined();

      store.resolve(id, 'local');
      await store.save(saver);
      expect(await storedBook(store.get(id)[key])).toMatchObject(bookOf('Mine'));
    });
  }

  describe('a lost reply', () => {
    async function saveUnheard(store) {
      loseNextReply();
      await rejection(store.save(saver));
      expect([store.saveState().status, store.isDirty()]).toEqual(['unsure', true]);
    }

    test('to an update is unsure, and saving again settles it', async () => {
      const { store, id } = await loadedClient();
      store.update(id, { title: 'Mine' });
      await saveUnheard(store);
      await store.save(saver);
      expect(await storedBook(id)).toMatchObject(bookOf('Mine'));
      expect([store.saveState().status, store.isDirty()]).toEqual(['idle', false]);
    });

    test('to an update does not put a further edit in conflict with it', async () => {
      const { store, id } = await loadedClient();
      store.update(id, { title: 'First' });
      await saveUnheard(store);
      store.update(id, { title: 'Second' });
      await store.save(saver);
      expect(await storedBook(id)).toMatchObject(bookOf('Second'));
    });

    test('to a removal is unsure, and saving again settles it', async () => {
      const { store, id } = await loadedClient();
      store.remove(id);
      await saveUnheard(store);
      await store.save(saver);
      expect([await storedBook(id), store.isDirty()]).toEqual([undefined, false]);
    });

    test('to a create is unsure, and the server has the book once', async () => {
      const { store } = newClient();
      store.add({ [key]: temporaryId, ...bookOf('New') });
      await saveUnheard(store);
      expect((await direct.all()).filter(({ title }) => title === 'New')).toHaveLength(1);
    });
  });

  if (name === 'django') {
    test('a PUT of a book from a brief list keeps the fields that were never loaded', async () => {
      const { store, cache } = newClient();
      const brief = httpFetcher('/books/?brief', { allPages: true, select: (b) => b.results });
      const books = await cache.query('brief', brief, { partial: true }).load();
      const { id } = books[7];
      expect(books[7]).toEqual({ id, title: 'Book 8' });
      store.update(id, { title: 'Mine' });
      await store.save(restSaver('/books/'));
      expect(await storedBook(id)).toMatchObject(bookOf('Mine'));
    });
  }

  if (name === 'pouchDb') {
    test("the manual's own saver merges after a 409, and reports a refusal", async () => {
      const { store, id, book } = await loadedClient();
      const ownSaver = { update: (doc) => recipes.updateDoc(`${server.url}/books`, doc) };
      await direct.change(book, { author: 'Bob' });
      store.update(id, { title: 'Mine' });
      await store.save(ownSaver);
      expect(await storedBook(id)).toMatchObject({ title: 'Mine', author: 'Bob' });

      store.update(id, { title: '' });
      await rejection(store.save(ownSaver));
      expect(store.saveState(id)).toMatchObject({ status: 'failed', error: { status: 403 } });
    });
  }
});
