import type { Task } from '@/data/tasks';
import { changeTask, readTask } from '@/server/database';

type Context = RouteContext<'/api/tasks/[id]'>;

const refuse = (status: number, message: string) => Response.json({ message }, { status });
const answer = (task: Task | null) => (task ? Response.json(task) : refuse(404, 'No such task.'));

export async function GET(_request: Request, { params }: Context) {
  return answer(await readTask(Number((await params).id)));
}

export async function PATCH(request: Request, { params }: Context) {
  const body: unknown = await request.json().catch(() => null);
  if (typeof body !== 'object' || body === null) return refuse(400, 'Send a JSON object.');
  const { title, done } = body as Record<string, unknown>;
  if (title !== undefined && (typeof title !== 'string' || !title.trim())) {
    return refuse(422, 'A task needs a title.');
  }
  if (done !== undefined && typeof done !== 'boolean') return refuse(422, 'done is a boolean.');
  return answer(await changeTask(Number((await params).id), { title, done }));
}
