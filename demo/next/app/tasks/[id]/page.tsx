import { notFound } from 'next/navigation';
import { Suspense } from 'react';
import { TaskDetail } from '@/components/task-detail';
import { HydrateTasks } from '@/components/tasks-provider';
import { preload } from '@/server/preload';

export default async function DetailPage({ params }: PageProps<'/tasks/[id]'>) {
  const id = Number((await params).id);
  if (!Number.isInteger(id)) notFound();
  const text = await preload((tasks) => tasks.task(id).load());
  return (
    <HydrateTasks text={text}>
      <Suspense fallback={<p>Loading the task…</p>}>
        <TaskDetail id={id} />
      </Suspense>
    </HydrateTasks>
  );
}
