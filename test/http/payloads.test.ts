import { describe, expect, test } from 'vitest';
import { storeOf } from '../support/basics';
import { noContent, saverOf } from './support';

async function saveEdit(row, edit, options) {
  const server = await saverOf(noContent, options);
  const store = storeOf([{ id: 1, ...row }]);
  store.update(1, edit);
  return { ...server, store, error: await server.save(store) };
}

test("'fields' sends each changed field whole, and a removed one as null", async () => {
  const { calls, bodies } = await saveEdit(
    { title: 'a', note: 'b', size: 1, meta: { color: 'red', size: 'L' } },
    ({ note: _, ...row }) => ({ ...row, size: null, meta: { ...row.meta, color: 'blue' } }),
    { update: 'fields' },
  );
  expect(calls()).toEqual(['PATCH /rows/1']);
  expect(bodies()).toEqual([{ note: null, size: null, meta: { color: 'blue', size: 'L' } }]);
});

test('a row whose URL field is edited is saved at its old URL', async () => {
  const { calls } = await saveEdit({ name: 'old' }, { name: 'new' }, { id: (row) => row.name });
  expect(calls()).toEqual(['PUT /rows/old']);
});

describe('what JSON cannot carry', () => {
  class Secret {
    #value = 1;
    read() {
      return this.#value;
    }
  }

  describe.each(['put', 'fields', 'patch', 'merge-patch', 'json-patch'])('by %s', (update) => {
    test.each([
      ['tags', new Set(['b']), /"tags" is a Set/],
      ['meta', { byName: [new Map()] }, /"meta.byName.0" is a Map/],
      ['count', 2n, /"count" is a bigint/],
      ['file', new Blob(['a']), /"file" is a Blob/],
      ['secret', new Secret(), /"secret" is a Secret/],
    ])('an edit of %s is refused, and stays', async (field, value, text) => {
      const { error, requests, store } = await saveEdit({}, { [field]: value }, { update });
      expect(error.code).toBe('INVALID_ARGUMENT');
      expect(error.message).toMatch(text);
      expect(error.message).toContain('body');
      expect([requests.length, store.isDirty()]).toEqual([0, true]);
    });
  });

  test.each([
    ['patch', []],
    ['fields', ['INVALID_ARGUMENT']],
    ['put', ['INVALID_ARGUMENT']],
  ])('a Set that was not edited stops %s only if it would be sent', async (update, codes) => {
    const tags = new Set(['a']);
    const { error } = await saveEdit({ meta: { tags } }, { meta: { tags, n: 1 } }, { update });
    expect(error ? [error.code] : []).toEqual(codes);
  });

  test('an edit inside a Set is seen, and goes once body converts it', async () => {
    const edit = [{ tags: new Set(['a']) }, { tags: new Set(['b']) }];
    expect((await saveEdit(...edit, { update: 'fields' })).error.code).toBe('INVALID_ARGUMENT');
    const body = (row) => ({ ...row, tags: [...row.tags] });
    const { bodies } = await saveEdit(...edit, { update: 'fields', body });
    expect(bodies()).toEqual([{ tags: ['b'] }]);
  });

  test('dates, URLs and empty instances go as they are', async () => {
    const edit = { at: new Date(0), home: new URL('https://example.com'), extra: new (class {})() };
    const { bodies } = await saveEdit({}, edit, { update: 'fields' });
    expect(bodies()).toEqual([
      { at: '1970-01-01T00:00:00.000Z', home: 'https://example.com/', extra: {} },
    ]);
  });
});
