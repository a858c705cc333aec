// docs/http.md prints each of these, and a test there holds the two together.
import { byFields, StaleRowError } from 'samekey';
import { httpEntity, httpPages, restSaver } from 'samekey/http';

type Book = { id: number; title: string };
type CapBook = { ID: string; title: string; '@odata.etag'?: string };
type Doc = { _id: string; _rev?: string; title?: string };

export const django = {
  identity: byFields('id'),
  pages: httpPages('/books/', {
    select: (body: { results: Book[]; count: number }) => body.results,
    meta: (body) => body.count,
  }),
  one: (id: number) => httpEntity<Book>(`/books/${id}/`),
  saver: restSaver<Book>('/books/', { serverIds: true, update: 'fields' }),
};

export const jsonServer = {
  identity: byFields('id'),
  pages: httpPages('/books?_page=1&_limit=3', {
    select: (body: Book[]) => body,
    meta: (_, response) => Number(response.headers.get('x-total-count')),
  }),
  one: (id: number) => httpEntity<Book>(`/books/${id}`),
  saver: restSaver<Book>('/books', { serverIds: true, update: 'fields' }),
};

export const feathers = {
  identity: byFields('id'),
  pages: httpPages('/books?$sort[id]=1', {
    select: (body: { data: Book[]; total: number; skip: number; limit: number }) => body.data,
    meta: (body) => body.total,
    next: ({ total, skip, limit }) =>
      skip + limit < total ? `?$sort[id]=1&$skip=${skip + limit}` : undefined,
  }),
  one: (id: number) => httpEntity<Book>(`/books/${id}`),
  saver: restSaver<Book>('/books', { serverIds: true, update: 'fields' }),
};

export const cap = {
  identity: byFields('ID'),
  pages: httpPages('/odata/v4/shop/Books?$count=true', {
    select: (body: { value: CapBook[]; '@odata.count': number }) => body.value,
    meta: (body) => body['@odata.count'],
  }),
  one: (id: string) => httpEntity<CapBook>(`/odata/v4/shop/Books/${encodeURIComponent(id)}`),
  saver: restSaver<CapBook>('/odata/v4/shop/Books', {
    id: (book) => book.ID,
    serverIds: true,
    update: 'fields',
    ifMatch: (book) => book['@odata.etag'],
  }),
};

export const pouchDb = {
  identity: byFields('_id'),
  pages: httpPages('/books/_design/books/_view/all?include_docs=true&limit=3', {
    select: (body: { rows: { doc: Doc }[]; total_rows: number; offset: number }) =>
      body.rows.map((row) => row.doc),
    meta: (body) => body.total_rows,
    next: ({ total_rows, offset }) =>
      offset + 3 < total_rows ? `?include_docs=true&limit=3&skip=${offset + 3}` : undefined,
  }),
  one: (id: string) => httpEntity<Doc>(`/books/${encodeURIComponent(id)}`),
  saver: restSaver('/books', {
    id: (book: Doc) => book._id,
    serverIds: true,
    versionField: '_rev',
    // A read gives the document, and a write only its id and revision.
    select: (body: Doc | { id: string; rev: string }) =>
      '_id' in body ? body : { _id: body.id, _rev: body.rev },
  }),
};

export async function updateDoc(database: string, doc: Doc) {
  const url = `${database}/${encodeURIComponent(doc._id)}`;
  const headers = { 'content-type': 'application/json' };
  const reply = await fetch(url, { method: 'PUT', headers, body: JSON.stringify(doc) });
  if (reply.ok) return { ...doc, _rev: (await reply.json()).rev };
  // The body of a 409 is an error, not the newer row, so that has to be read.
  const newer = reply.status === 409 ? await fetch(url) : undefined;
  if (newer?.ok) throw new StaleRowError(await newer.json());
  throw Object.assign(new Error(await reply.text()), { status: reply.status });
}
