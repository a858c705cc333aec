'use client';

import Link from 'next/link';
import { useState } from 'react';
import { useQuery } from 'samekey/react';
import { PAGE_SIZE } from '@/data/tasks';
import { TaskEditor } from './task-editor';
import { useTasks } from './tasks-provider';

export function TaskList() {
  const tasks = useTasks();
  const [page, setPage] = useState(1);
  const { items, meta, status, isPrevious } = useQuery(tasks.page(page), { keepPrevious: true });
  const total = meta?.total ?? 0;

  return (
    <>
      <h1>{total} tasks</h1>
      {status === 'error' && <p role="alert">Page {page} could not be loaded.</p>}
      <ul aria-busy={isPrevious}>
        {items.map((task) => (
          <li key={task.id}>
            <TaskEditor task={task} />
            <Link href={`/tasks/${task.id}`}>Details</Link>
          </li>
        ))}
      </ul>
      <nav aria-label="Pages">
        <button disabled={page === 1} onClick={() => setPage(page - 1)}>
          Previous
        </button>
        Page {page}
        <button disabled={page * PAGE_SIZE >= total} onClick={() => setPage(page + 1)}>
          Next
        </button>
      </nav>
    </>
  );
}
