// What goes into one call of a saver, given the earlier attempts that were never answered.
import type { Edit } from '../merge/conflict';
import type { Handle } from '../state/handle-map';
import type { Reader } from '../state/reader';
import { type Attempt, isCreate } from '../state/save-record';

/** One call of a saver. */
export interface Call<T> {
  readonly key: string;
  readonly edits: readonly Edit<T>[];
  /** The entities that wait for an answer, each with the index of its edit. */
  readonly members: readonly { readonly handle: Handle; readonly index: number }[];
}

/** A call for the edits as they are now. It keeps the key of an attempt that it repeats exactly. */
export function callFor<T extends object>(store: Reader<T>, handles: readonly Handle[]): Call<T> {
  const edits = handles.map((handle) => store.edits.get(handle) as Edit<T>);
  const first = repeatable(store, handles[0]);
  const isRepeat = handles.every((handle, index) => {
    const attempt = repeatable(store, handle);
    return (
      attempt &&
      attempt.key === first?.key &&
      (attempt.batch?.size ?? 1) === handles.length &&
      store.rules.same(attempt.original, edits[index].original) &&
      store.rules.same(attempt.sent, edits[index].current)
    );
  });
  const key = isRepeat && first ? first.key : randomText();
  return { key, edits, members: handles.map((handle, index) => ({ handle, index })) };
}

/** The call that repeats an unsure create among these entities just as it was sent, if there is one. */
export function repeatOfUnsureCreate<T extends object>(
  store: Reader<T>,
  handles: Iterable<Handle>,
  isBatch: boolean,
): Call<T> | undefined {
  for (const handle of handles) {
    const attempt = repeatable(store, handle);
    if (!attempt || !isCreate(attempt) || store.original(handle)) continue;
    // The same key must go with the same request, so a batch cannot be repeated entity by entity.
    if (isBatch !== (attempt.batch !== undefined)) continue;
    const call = isBatch
      ? repeatOfBatch(store, attempt)
      : { key: attempt.key, edits: [editOf(attempt)], members: [{ handle, index: 0 }] };
    if (call) return call;
  }
  return undefined;
}

/** Undefined if part of the batch is no longer known. */
function repeatOfBatch<T extends object>(
  store: Reader<T>,
  { key, batch }: Attempt<T>,
): Call<T> | undefined {
  const edits = [...(batch?.edits ?? [])];
  const members: Call<T>['members'][number][] = [];
  store.saves.forEach((_, handle) => {
    const attempt = repeatable(store, handle);
    if (attempt?.key !== key || !attempt.batch || store.inFlight.has(handle)) return;
    edits[attempt.batch.index] = editOf(attempt);
    members.push({ handle, index: attempt.batch.index });
  });
  return edits.filter(Boolean).length === batch?.size ? { key, edits, members } : undefined;
}

function repeatable<T extends object>(store: Reader<T>, handle: Handle): Attempt<T> | undefined {
  const last = store.saves.get(handle)?.attempts.at(-1);
  return last?.isRetired ? undefined : last;
}

function editOf<T>({ original, sent }: Attempt<T>): Edit<T> {
  return { original, current: sent };
}

/** Enough for the echoes of a user who keeps editing while the server is away. */
const MOST_ATTEMPTS = 8;

export function withAttempt<T>(earlier: readonly Attempt<T>[], attempt: Attempt<T>): Attempt<T>[] {
  const others = earlier.filter(({ key }) => key !== attempt.key);
  return [...others, attempt].slice(-MOST_ATTEMPTS);
}

/** `randomUUID` would do, but pages that are not served securely lack it. */
function randomText(): string {
  const numbers = crypto.getRandomValues(new Uint32Array(4));
  return Array.from(numbers, (number) => number.toString(16).padStart(8, '0')).join('');
}
