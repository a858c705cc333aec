import { httpFetcher, restSaver } from 'samekey/http';
import { cacheOf } from '../cache/support';
import { serve } from '../support/server';

/** A query of `/rows` on a server that answers as told. */
export async function queryOf(answer, options = {}, cacheOptions = {}, queryOptions = {}) {
  const { url, requests } = await serve(answer);
  const { store, cache } = cacheOf(cacheOptions);
  const query = cache.query('rows', httpFetcher(`${url}/rows`, options), queryOptions);
  return { url, requests, store, cache, query };
}

/** A saver for `/rows` on a server that answers as told. `save` gives the first failure's error. */
export async function saverOf(answer, options = {}) {
  const { url, requests } = await serve(answer);
  const saver = restSaver(`${url}/rows`, options);
  return {
    saver,
    requests,
    calls: () => requests.map(({ method, path }) => `${method} ${path}`),
    bodies: () => requests.filter(({ body }) => body).map(({ body }) => JSON.parse(body)),
    save: (store, saveOptions = {}) =>
      store.save(saver, saveOptions).then(
        () => undefined,
        ({ failures }) => failures[0].error,
      ),
  };
}

export const noContent = (response) => response.writeHead(204).end();

export const sendText = (response, type, text, status = 200) =>
  response.writeHead(status, type ? { 'content-type': type } : {}).end(text);
