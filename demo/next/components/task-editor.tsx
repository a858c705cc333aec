'use client';

import { useConflicts, useDirtyFields, useSaveState } from 'samekey/react';
import type { Task } from '@/data/tasks';
import { useTasks } from './tasks-provider';

export function TaskEditor({ task }: { task: Task }) {
  const { store } = useTasks();
  const dirty = useDirtyFields(store, task);
  const { status } = useSaveState(store, task);
  const conflict = useConflicts(store).find(({ local }) => local?.id === task.id);

  return (
    <div className="editor">
      <input
        type="checkbox"
        aria-label="Done"
        checked={task.done}
        onChange={(event) => store.update(task, { done: event.target.checked })}
      />
      <input
        type="text"
        aria-label="Title"
        className={dirty.includes('title') ? 'unsaved' : undefined}
        value={task.title}
        onChange={(event) => store.update(task, { title: event.target.value })}
      />
      {status === 'failed' && (
        <span role="alert">
          The server refused this. <button onClick={() => store.revert(task)}>Undo</button>
        </span>
      )}
      {conflict && (
        <span role="alert">
          Changed elsewhere to “{conflict.remote?.title}”.{' '}
          <button onClick={() => store.resolve(task, 'local')}>Keep mine</button>{' '}
          <button onClick={() => store.resolve(task, 'remote')}>Take theirs</button>
        </span>
      )}
    </div>
  );
}
