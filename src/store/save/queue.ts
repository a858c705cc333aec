import { demand, SamekeyError } from '../../errors';
import { isObject } from '../../identity/kind';
import { toList } from '../receive/validate';
import type { Handle } from '../state/handle-map';
import { type EntitySave, type Outcome, saveOf } from './entity-save';
import type { SaveParticipant } from './participant';
import { report } from './report';
import type { SaveResult } from './saver';
import { type SaveRun, send } from './send';
import { untilAborted } from './until-aborted';

export async function save<T extends object>(
  run: SaveRun<T>,
  participants: ReadonlySet<SaveParticipant>,
): Promise<SaveResult<T>> {
  const { core, saver, options } = run;
  const { concurrency = Infinity } = options;
  const isSaver = typeof saver === 'function' || isObject(saver);
  demand(isSaver, 'A saver is an object or a function', saver);
  demand(concurrency >= 1, 'concurrency is 1 or more', concurrency);
  core.checkOpen();

  const queue = new SaveQueue(run, participants);
  const around = [...participants].find((each) => each.around)?.around;
  const work = (): Promise<void> => queue.work(concurrency);
  await untilAborted(around ? around(work) : work(), options.signal);
  return report(core.keying, queue.outcomes());
}

/** Decides what one call of `save` sends and when, so that the saves of one entity never overlap. */
class SaveQueue<T extends object> {
  readonly #run: SaveRun<T>;
  readonly #participants: ReadonlySet<SaveParticipant>;
  readonly #only: readonly unknown[] | undefined;
  readonly #outcomes = new Map<Handle, Outcome<T>>();
  #chosen: Handle[];

  constructor(run: SaveRun<T>, participants: ReadonlySet<SaveParticipant>) {
    this.#run = run;
    this.#participants = participants;
    this.#only = run.options.only && toList(run.options.only);
    this.#chosen = this.#choose();
  }

  async work(concurrency: number): Promise<void> {
    // Again, because other tabs may have had their turn first.
    this.#chosen = this.#choose();
    if (typeof this.#run.saver === 'function') return this.#saveTogether(this.#chosen);

    const waiting = this.#chosen.values();
    const worker = async (): Promise<void> => {
      for (const handle of waiting) await this.#saveTogether([handle]);
    };
    await Promise.all(Array.from({ length: Math.min(concurrency, this.#chosen.length) }, worker));
  }

  /** After an abort, whatever has no outcome yet fails with the signal's reason. */
  outcomes(): Outcome<T>[] {
    const { signal } = this.#run.options;
    for (const handle of signal?.aborted ? this.#chosen : []) {
      if (!this.#outcomes.has(handle)) this.#holdBack(handle, signal?.reason);
    }
    return this.#chosen.flatMap((handle) => this.#outcomes.get(handle) ?? []);
  }

  #choose(): Handle[] {
    const { core } = this.#run;
    if (this.#only) return [...new Set(this.#only.map((ref) => core.find(ref)))];
    const handles = new Set<Handle>();
    core.edits.forEach((_, handle) => handles.add(handle));
    // An entity that was reverted in flight is clean now, but will be dirty against the reply.
    for (const handle of core.inFlight.keys()) handles.add(handle);
    return [...handles];
  }

  /** Saves these entities in one call of the saver, once none of them is in flight. */
  async #saveTogether(handles: readonly Handle[]): Promise<void> {
    const { core, options } = this.#run;
    const unsent = new Set(handles);
    const followed: Promise<void>[] = [];

    let earlier = this.#savesOf(unsent);
    while (earlier.length) {
      // A value that is under way already is not sent again, whether it succeeds or not.
      const shared = earlier.filter(({ handle, sent }) =>
        core.rules.same(sent, core.current(handle)),
      );
      for (const each of shared) {
        unsent.delete(each.handle);
        followed.push(this.#follow(each));
      }
      if (shared.length < earlier.length) await Promise.all(earlier.map(({ outcome }) => outcome));
      earlier = this.#savesOf(unsent);
    }

    const ready = [...unsent].filter((handle) => this.#checkReady(handle));
    if (ready.length && !options.signal?.aborted) {
      for (const each of send(this.#run, ready)) followed.push(this.#follow(each));
    }
    await Promise.all(followed);
  }

  #savesOf(handles: Iterable<Handle>): EntitySave<T>[] {
    return [...handles].flatMap((handle) => saveOf(this.#run.core, handle) ?? []);
  }

  async #follow({ handle, outcome }: EntitySave<T>): Promise<void> {
    this.#outcomes.set(handle, await outcome);
  }

  /** Whether the entity is dirty and may be sent. If it may not, that is its outcome. */
  #checkReady(handle: Handle): boolean {
    if (!this.#run.core.edits.get(handle)) return false;
    const obstacle = this.#obstacleTo(handle);
    if (obstacle) this.#holdBack(handle, obstacle);
    return !obstacle;
  }

  #obstacleTo(handle: Handle): unknown {
    const { core } = this.#run;
    // A disposed store has not taken in the replies, so it cannot tell what is saved already.
    if (core.isDisposed) return new SamekeyError('DISPOSED', 'The store is disposed.');
    if (core.edits.get(handle)?.conflict) {
      return new SamekeyError('CONFLICT', 'It is in conflict. Resolve that first.');
    }
    return [...this.#participants].map((each) => each.obstacle?.(handle)).find(Boolean);
  }

  #holdBack(handle: Handle, error: unknown): void {
    const { core } = this.#run;
    const edit = core.edits.get(handle) ?? saveOf(core, handle)?.edit;
    if (edit) this.#outcomes.set(handle, { edit, failure: { error } });
  }
}
