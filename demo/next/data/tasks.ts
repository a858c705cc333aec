import { byFields, createCache, createStore, type EntityFetcher, type MetaFetcher } from 'samekey';

export type Task = { id: number; title: string; done: boolean; parentId: number | null };

export const PAGE_SIZE = 5;

/** Where the rows come from: the database on the server, and HTTP in the browser. */
export interface Fetchers {
  page(number: number): MetaFetcher<Task, { total: number }>;
  task(id: number): EntityFetcher<Task>;
  steps(id: number): MetaFetcher<Task, { total: number }>;
}

export function createTasks(fetchers: Fetchers) {
  const store = createStore<Task>({ identity: byFields('id') });
  const cache = createCache(store, { ttl: 60_000 });
  return {
    store,
    cache,
    page: (number: number) => cache.query(['page', number], fetchers.page(number)),
    task: (id: number) => cache.entity(id, fetchers.task(id)),
    steps: (id: number) => cache.query(['steps', id], fetchers.steps(id)),
  };
}

export type Tasks = ReturnType<typeof createTasks>;
