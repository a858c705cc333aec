import { TaskList } from '@/components/task-list';
import { HydrateTasks } from '@/components/tasks-provider';
import { preload } from '@/server/preload';

export default async function ListPage() {
  const text = await preload((tasks) => tasks.page(1).load());
  return (
    <HydrateTasks text={text}>
      <TaskList />
    </HydrateTasks>
  );
}
