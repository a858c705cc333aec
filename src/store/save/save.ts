import { demand } from '../../errors';
import { isObject } from '../../identity/kind';
import { type SaveScope, waitForAll } from './participant';
import { SaveQueue } from './queue';
import { report } from './report';
import type { SaveRun } from './run';
import { DEFAULT_CONCURRENCY, type SaveOptions, type Saver, type SaveResult } from './saver';
import { untilAborted } from './until-aborted';

/** Sends the pending edits of a store. */
export async function save<T extends object>(
  store: Pick<SaveRun<T>, 'core' | 'order' | 'participants'>,
  saver: Saver<T>,
  options: SaveOptions<T>,
  scope: SaveScope = {},
): Promise<SaveResult<T>> {
  demand(
    typeof saver === 'function' || isObject(saver),
    'A saver is an object or a function',
    saver,
  );
  const { [DEFAULT_CONCURRENCY]: usual = Infinity } = saver as { [DEFAULT_CONCURRENCY]?: number };
  const { concurrency = usual, reply } = options;
  demand(concurrency >= 1, 'concurrency is 1 or more', concurrency);
  demand(
    !reply || reply === 'partial' || reply === 'whole',
    "reply is 'partial' or 'whole'",
    reply,
  );
  const { core, order, participants } = store;
  core.checkOpen();

  const signal = options.signal ?? new AbortController().signal;
  const queue = new SaveQueue({ core, order, participants, scope, saver, options, signal });
  const work = (): Promise<void> => {
    // A participant may have brought the edits of other tabs.
    if (participants.size) queue.choose();
    return queue.work(concurrency);
  };
  const prepared = waitForAll(participants, (each) => each.prepare?.());
  try {
    await untilAborted(prepared ? prepared.then(work) : work(), signal);
  } catch (error) {
    queue.finish();
    throw error;
  }
  return report(core.keying, queue.finish());
}
