// The cache's public face.
export type { Cache, EntityQuery, LoadOptions, PagedQuery, Query, QueryState } from './cache';
export { createCache } from './create-cache';
export type {
  EntityFetcher,
  FetchContext,
  Fetcher,
  MetaFetcher,
  Page,
  PageFetcher,
} from './fetcher';
export type { CacheOptions, QueryKey, QueryOptions } from './options';
