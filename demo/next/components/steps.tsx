'use client';

import { useSuspenseQuery } from 'samekey/react';
import { TaskEditor } from './task-editor';
import { useTasks } from './tasks-provider';

export default function Steps({ id }: { id: number }) {
  const { items, meta } = useSuspenseQuery(useTasks().steps(id));
  return (
    <>
      <h2>{meta?.total} steps</h2>
      <ul>
        {items.map((step) => (
          <li key={step.id}>
            <TaskEditor task={step} />
          </li>
        ))}
      </ul>
    </>
  );
}
