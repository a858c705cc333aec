export * from './collections';

export * from './store';

export type { Cache, LoadOptions, PagedQuery, Query, QueryState } from './cache/cache';
export { createCache } from './cache/create-cache';
export type {
  CacheOptions,
  FetchContext,
  Fetcher,
  Page,
  PageFetcher,
  QueryKey,
  QueryOptions,
} from './cache/options';

export type { Aggregate } from './views/aggregates';
export { createIndex, type Index, type IndexOptions } from './views/create-index';
export { createGroups, type Group, type Groups } from './views/groups';
export { createJoin, type Joined } from './views/join';
export type { ListOp } from './views/list-ops';
export { createView, type ListSource, type View, type ViewOptions } from './views/view';
