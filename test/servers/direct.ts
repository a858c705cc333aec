// Each server's books as the server itself holds them, read and changed without samekey.

/** For the servers whose rows are at `collection/id` and take a PATCH. */
function rest({ call }, { collection, everything, rowsIn, key = 'id', slash = '', headers }) {
  const pathOf = (book) => `${collection}/${book[key]}${slash}`;
  return {
    key,
    all: async () => rowsIn(await call('GET', collection + slash + everything)),
    add: (book) => call('POST', collection + slash, book),
    change: (book, fields) => call('PATCH', pathOf(book), fields, headers),
    remove: (book) => call('DELETE', pathOf(book), undefined, headers),
  };
}

export const DIRECT = {
  django: (server) =>
    rest(server, {
      collection: '/books',
      slash: '/',
      everything: '?size=1000',
      rowsIn: (body) => body.results,
    }),
  jsonServer: (server) =>
    rest(server, { collection: '/books', everything: '', rowsIn: (body) => body }),
  feathers: (server) =>
    rest(server, {
      collection: '/books',
      everything: '?$limit=1000',
      rowsIn: (body) => body.data,
    }),
  cap: (server) =>
    rest(server, {
      collection: '/odata/v4/shop/Books',
      everything: '?$top=1000',
      rowsIn: (body) => body.value,
      key: 'ID',
      headers: { 'if-match': '*' },
    }),
  pouchDb({ call }) {
    const change = async ({ _id }, fields) =>
      call('PUT', `/books/${_id}`, { ...(await call('GET', `/books/${_id}`)), ...fields });
    return {
      key: '_id',
      async all() {
        const { rows } = await call('GET', '/books/_all_docs?include_docs=true');
        return rows.map(({ doc }) => doc).filter(({ _id }) => !_id.startsWith('_design/'));
      },
      add: (book) => call('POST', '/books', book),
      change,
      remove: (book) => change(book, { _deleted: true }),
    };
  },
};
