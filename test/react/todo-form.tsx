import type { Saver, Store } from 'samekey';
import { useDirtyFields, useEntity, useSaveState } from 'samekey/react';

type Todo = { id: number; title: string; done: boolean };
type Props = { todos: Store<Todo>; saver: Saver<Todo>; id: number };

export function TodoForm({ todos, saver, id }: Props) {
  const todo = useEntity(todos, id);
  const dirty = useDirtyFields(todos, id);
  const { status, error } = useSaveState(todos, id);
  if (!todo) return <p>There is no such todo.</p>;

  return (
    <form
      onSubmit={(event) => {
        event.preventDefault();
        // A failure shows through useSaveState.
        todos.save(saver, { only: [id] }).catch(() => {});
      }}
    >
      <label>
        Title{dirty.includes('title') && '*'}
        <input
          name="title"
          value={todo.title}
          onChange={(event) => todos.update(id, { title: event.target.value })}
        />
      </label>
      <label>
        Done{dirty.includes('done') && '*'}
        <input
          name="done"
          type="checkbox"
          checked={todo.done}
          onChange={(event) => todos.update(id, { done: event.target.checked })}
        />
      </label>
      <button disabled={dirty.length === 0 || status === 'saving'}>Save</button>
      <button type="button" onClick={() => todos.revert(id)}>
        Revert
      </button>
      {error instanceof Error && <p role="alert">{error.message}</p>}
    </form>
  );
}
