'use client';

import dynamic from 'next/dynamic';
import { useSuspenseQuery } from 'samekey/react';
import { TaskEditor } from './task-editor';
import { useTasks } from './tasks-provider';

// The server does not preload the steps, so it must not render them either.
const Steps = dynamic(() => import('./steps'), {
  ssr: false,
  loading: () => <p>Loading the steps…</p>,
});

export function TaskDetail({ id }: { id: number }) {
  const { item: task } = useSuspenseQuery(useTasks().task(id));
  if (!task) return <h1>There is no such task</h1>;
  return (
    <>
      <h1>{task.title}</h1>
      <TaskEditor task={task} />
      <Steps id={id} />
    </>
  );
}
