// The cache's public face.
export type { Cache, LoadOptions, PagedQuery, Query, QueryState } from './cache';
export { createCache } from './create-cache';
export type { FetchContext, Fetcher, Page, PageFetcher } from './fetcher';
export type { CacheOptions, QueryKey, QueryOptions } from './options';
