import 'server-only';
import { dehydrate } from 'samekey/persist';
import { createTasks, type Fetchers, type Task, type Tasks } from '@/data/tasks';
import { readPage, readSteps, readTask } from './database';

const withMeta = ({ rows, total }: { rows: Task[]; total: number }) => ({ rows, meta: { total } });

const fromDatabase: Fetchers = {
  page: (number) => () => readPage(number).then(withMeta),
  task: (id) => () => readTask(id),
  steps: (id) => () => readSteps(id).then(withMeta),
};

/** Loads into a store that only this request sees, and returns the text for `Hydrate`. */
export async function preload(load: (tasks: Tasks) => Promise<unknown>): Promise<string> {
  const tasks = createTasks(fromDatabase);
  try {
    await load(tasks);
    return dehydrate(tasks.store, tasks.cache);
  } finally {
    tasks.cache.dispose();
  }
}
