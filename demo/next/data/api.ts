import { httpEntity, httpFetcher, restSaver } from 'samekey/http';
import type { Fetchers, Task } from './tasks';

type List = { rows: Task[]; total: number };

const list = (url: string) =>
  httpFetcher(url, {
    select: (body: List) => body.rows,
    meta: (body: List) => ({ total: body.total }),
  });

export const overHttp: Fetchers = {
  page: (number) => list(`/api/tasks?page=${number}`),
  task: (id) => httpEntity(`/api/tasks/${id}`),
  steps: (id) => list(`/api/tasks/${id}/steps`),
};

export const saver = restSaver<Task>('/api/tasks', { update: 'fields' });
