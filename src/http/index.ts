/** @module samekey/http */

export { httpEntity, type HttpEntityOptions } from './entity-fetcher';
export type { HttpOptions } from './exchange';
export { httpFetcher, type HttpFetcherOptions, type HttpListOptions, httpPages } from './fetchers';
export { HttpError } from './http-error';
export { restSaver, type RestSaverOptions } from './rest-saver';
