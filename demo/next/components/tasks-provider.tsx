'use client';

import { createContext, type ReactNode, useContext, useEffect, useState } from 'react';
import { autoSave } from 'samekey';
import { indexedDbStorage, persist } from 'samekey/persist';
import { Hydrate } from 'samekey/react';
import { overHttp, saver } from '@/data/api';
import { createTasks, type Tasks } from '@/data/tasks';

const TasksContext = createContext<Tasks | null>(null);

export function TasksProvider({ account, children }: { account: string; children: ReactNode }) {
  // This runs on the server too. State gives each request there a store of its own.
  const [tasks] = useState(() => createTasks(overHttp));

  useEffect(() => {
    const { store, cache } = tasks;
    const stored = persist(store, { storage: indexedDbStorage(`tasks-${account}`), cache });
    const saving = autoSave(store, saver);
    return () => {
      saving.unsubscribe();
      stored.dispose();
    };
  }, [tasks, account]);

  return <TasksContext value={tasks}>{children}</TasksContext>;
}

export function useTasks(): Tasks {
  const tasks = useContext(TasksContext);
  if (!tasks) throw new Error('useTasks needs a TasksProvider above it.');
  return tasks;
}

export function HydrateTasks({ text, children }: { text: string; children: ReactNode }) {
  const { store, cache } = useTasks();
  return (
    <Hydrate text={text} store={store} cache={cache}>
      {children}
    </Hydrate>
  );
}
