// A slow database in memory. Every account starts with tasks of its own, under the same ids.
import 'server-only';
import { setTimeout as sleep } from 'node:timers/promises';
import { PAGE_SIZE, type Task } from '@/data/tasks';
import { currentAccount } from './account';

const TASK_COUNT = 12;
const LATENCY = 30;

// Pages and route handlers are bundled apart, and would each get a map of their own.
const shared = globalThis as { tasksByAccount?: Map<string, Task[]> };
shared.tasksByAccount ??= new Map();
const { tasksByAccount } = shared;

function firstTasks(account: string): Task[] {
  return Array.from({ length: TASK_COUNT }, (_, index) => index + 1).flatMap((id) => [
    { id, title: `Task ${id} of ${account}`, done: false, parentId: null },
    { id: 100 + id, title: `Plan ${id}`, done: true, parentId: id },
    { id: 200 + id, title: `Check ${id}`, done: false, parentId: id },
  ]);
}

async function ownTasks(): Promise<Task[]> {
  const account = await currentAccount();
  await sleep(LATENCY);
  const tasks = tasksByAccount.get(account) ?? firstTasks(account);
  tasksByAccount.set(account, tasks);
  return tasks;
}

export async function readPage(number: number) {
  const tasks = (await ownTasks()).filter(({ parentId }) => parentId === null);
  return { rows: tasks.slice((number - 1) * PAGE_SIZE, number * PAGE_SIZE), total: tasks.length };
}

export async function readSteps(id: number) {
  const rows = (await ownTasks()).filter(({ parentId }) => parentId === id);
  return { rows, total: rows.length };
}

export async function readTask(id: number): Promise<Task | null> {
  return (await ownTasks()).find((task) => task.id === id) ?? null;
}

export async function changeTask(id: number, change: Partial<Task>): Promise<Task | null> {
  const tasks = await ownTasks();
  const index = tasks.findIndex((task) => task.id === id);
  if (index < 0) return null;
  const { title = tasks[index].title, done = tasks[index].done } = change;
  tasks[index] = { ...tasks[index], title, done };
  return tasks[index];
}
