import { SamekeyError } from '../../errors';
import { toList } from '../receive/validate';
import type { Handle } from '../state/handle-map';
import { NO_RECORD } from '../state/save-record';
import { type Call, callFor, repeatOfUnsureCreate } from './attempts';
import { operationOf } from './call-saver';
import { type EntitySave, type Outcome, saveOf } from './entity-save';
import { claimAll } from './participant';
import { isIdempotent, type SaveRun } from './run';
import { send } from './send';
import { withFieldsTakenBack } from './taken-back';

/** How often an edit is sent again after a `StaleRowError`. */
const MOST_RETRIES = 3;

/** Decides what one call of `save` sends and when, so that the saves of one entity never overlap. */
export class SaveQueue<T extends object> {
  readonly #run: SaveRun<T>;
  readonly #only: readonly unknown[] | undefined;
  /** An unsure create that is repeated, and the edit that follows it, have one each. */
  readonly #outcomes = new Map<Handle, Outcome<T>[]>();
  readonly #chosen = new Set<Handle>();
  readonly #releases: unknown[] = [];

  constructor(run: SaveRun<T>) {
    this.#run = run;
    this.#only = run.options.only && toList(run.options.only);
    this.choose();
  }

  /** Finds the entities to save. Called again, it adds those that other tabs have brought since. */
  choose(): void {
    const { core } = this.#run;
    const chosen = this.#chosen;
    const { handles } = this.#run.scope;
    if (handles) {
      for (const handle of handles) chosen.add(handle);
    } else if (this.#only) {
      for (const ref of this.#only) chosen.add(core.find(ref));
    } else {
      core.edits.forEach((_, handle) => chosen.add(handle));
      // An entity that was reverted in flight is clean now, but will be dirty against the reply.
      core.saves.forEach((_, handle) => chosen.add(handle));
    }
    core.transactQuietly((tx) => {
      for (const handle of chosen) {
        if (tx.edits.get(handle) && !tx.inFlight.has(handle)) {
          tx.changeSave(handle, { isQueued: true });
        }
      }
    });
  }

  async work(concurrency: number): Promise<void> {
    let waves = [[...this.#chosen]];
    for (const participant of this.#run.participants) {
      waves = waves.flatMap((wave) => participant.order?.(wave) ?? [wave]);
    }
    for (const wave of this.#run.scope.isSentAlong ? [[...this.#chosen]] : waves) {
      await this.#saveWave(wave, concurrency);
    }
    await Promise.all(this.#releases);
  }

  /** Ends the call. After an abort, whatever has no outcome yet fails with the signal's reason. */
  finish(): Outcome<T>[] {
    const { core, signal } = this.#run;
    const chosen = [...this.#chosen];
    for (const handle of signal.aborted ? chosen : []) {
      const edit = core.edits.get(handle) ?? saveOf(core, handle)?.edit;
      if (edit && !this.#outcomes.has(handle)) {
        this.#note(handle, { edit, failure: { error: signal.reason } });
      }
    }
    const queued = chosen.filter((handle) => core.saves.get(handle)?.isQueued);
    if (queued.length) {
      core.transactQuietly((tx) =>
        queued.forEach((handle) => tx.changeSave(handle, { isQueued: false })),
      );
    }
    return chosen.flatMap((handle) => this.#outcomes.get(handle) ?? []);
  }

  async #saveWave(handles: readonly Handle[], concurrency: number): Promise<void> {
    if (typeof this.#run.saver === 'function') return this.#saveTogether(handles);
    const waiting = handles.values();
    const worker = async (): Promise<void> => {
      for (const handle of waiting) await this.#saveTogether([handle]);
    };
    await Promise.all(Array.from({ length: Math.min(concurrency, handles.length) }, worker));
  }

  /** Saves these entities in one call of the saver, and in more for those that turn out stale. */
  async #saveTogether(handles: readonly Handle[]): Promise<void> {
    let left = handles;
    for (let retries = 0; left.length && retries <= MOST_RETRIES; retries++) {
      const saves = await this.#sendWhenFree(left, retries < MOST_RETRIES);
      const outcomes = await Promise.all(saves.map(({ outcome }) => outcome));
      const isRetried = (i: number): boolean =>
        !!outcomes[i].failure?.mayRetry && retries < MOST_RETRIES;
      saves.forEach(({ handle }, i) => {
        if (!isRetried(i)) this.#note(handle, outcomes[i]);
      });
      left = saves.filter((_, i) => isRetried(i)).map(({ handle }) => handle);
    }
  }

  /** Returns the saves that carry these entities' edits, whether this call or another sent them. */
  async #sendWhenFree(handles: readonly Handle[], mayRetry: boolean): Promise<EntitySave<T>[]> {
    const unsent = new Set(handles);
    const shared: EntitySave<T>[] = [];
    for (;;) {
      const earlier = this.#shareSavesInFlight(unsent, shared);
      if (earlier.length) {
        await Promise.all(earlier.map(({ outcome }) => outcome));
        continue;
      }
      if (!unsent.size || this.#run.signal.aborted) return shared;

      const claim = claimAll(this.#run.participants, this.#wanted(unsent), this.#run.signal);
      if (claim.granted) await claim.granted;
      const step = this.#sendNext(unsent, mayRetry);
      // The claim lasts until the reply, also after an abort.
      const ended = Promise.all(step.saves.map(({ outcome }) => outcome));
      this.#releases.push(ended.then(() => claim.release()));
      if (step.isLast) return [...shared, ...step.saves];
      await this.#noteRepeats(step.saves, unsent);
    }
  }

  /** Sends the edits, unless something must come first: a save that began meanwhile, or a repeat. */
  #sendNext(
    unsent: ReadonlySet<Handle>,
    mayRetry: boolean,
  ): { saves: EntitySave<T>[]; isLast: boolean } {
    const run = this.#run;
    if (run.signal.aborted) return { saves: [], isLast: true };
    if ([...unsent].some((handle) => run.core.inFlight.has(handle))) {
      return { saves: [], isLast: false };
    }
    const repeat = this.#repeatDue(unsent);
    if (repeat) return { saves: send(run, repeat, false), isLast: false };
    const ready = this.#ready(this.#wanted(unsent));
    return {
      saves: ready.length ? send(run, callFor(run.core, ready), mayRetry) : [],
      isLast: true,
    };
  }

  /**
   * A value that is under way already is not sent again, whether it succeeds or not: its save moves
   * to `shared`. Returns the saves of other values, which must end first.
   */
  #shareSavesInFlight(unsent: Set<Handle>, shared: EntitySave<T>[]): EntitySave<T>[] {
    const { core } = this.#run;
    const others: EntitySave<T>[] = [];
    for (const handle of unsent) {
      const save = saveOf(core, handle);
      if (!save) continue;
      if (core.rules.same(save.sent, core.current(handle))) {
        unsent.delete(handle);
        shared.push(save);
      } else others.push(save);
    }
    return others;
  }

  /** With an idempotent saver, an unsure create goes again as it was sent, before anything newer. */
  #repeatDue(unsent: ReadonlySet<Handle>): Call<T> | undefined {
    const { core, saver, participants, scope } = this.#run;
    if (!isIdempotent(saver) || core.isDisposed) return undefined;
    const isBatch = typeof saver === 'function';
    const free = this.#wanted(unsent).filter(
      (handle) =>
        core.saves.get(handle)?.attempts.length &&
        ![...participants].some((each) => each.obstacle?.(handle, scope)),
    );
    return isBatch || saver.create ? repeatOfUnsureCreate(core, free, isBatch) : undefined;
  }

  /** An entity whose repeat fails is taken out of `unsent`. */
  async #noteRepeats(saves: readonly EntitySave<T>[], unsent: Set<Handle>): Promise<void> {
    for (const save of saves) {
      const outcome = await save.outcome;
      this.#note(save.handle, outcome);
      if (outcome.failure) unsent.delete(save.handle);
    }
  }

  /** Those that are dirty and may be sent. For one that may not, the obstacle is its outcome. */
  #ready(handles: readonly Handle[]): Handle[] {
    const { core } = this.#run;
    const tried = handles.filter((handle) => this.#hasBeenTried(handle));
    if (tried.length) {
      core.transactQuietly((tx) => {
        for (const handle of tried) {
          const unanswered = tx.saves.get(handle) ?? NO_RECORD;
          tx.write(handle, withFieldsTakenBack(tx.rules, tx.sides(handle), unanswered));
          const isOver = !tx.edits.get(handle) && tx.saves.get(handle)?.status !== 'saving';
          if (isOver) tx.changeSave(handle, { status: 'idle', error: undefined });
        }
      });
    }

    const obstacles = new Map<Handle, unknown>();
    const ready = handles.filter((handle) => {
      const edit = core.edits.get(handle);
      // A subscriber may have started a save of its own just now.
      if (!edit || core.inFlight.has(handle)) return false;
      const error = this.#obstacleTo(handle);
      if (!error) return true;
      obstacles.set(handle, error);
      this.#note(handle, { edit, failure: { error } });
      return false;
    });
    if (obstacles.size) this.#showObstacles(obstacles);
    return ready.filter((handle) => core.edits.get(handle) && !core.inFlight.has(handle));
  }

  #wanted(handles: Iterable<Handle>): Handle[] {
    return [...handles].filter((handle) => this.#run.scope.shouldSend?.(handle) ?? true);
  }

  #hasBeenTried(handle: Handle): boolean {
    const record = this.#run.core.saves.get(handle);
    return !!record && (record.status !== 'idle' || record.attempts.length > 0);
  }

  #obstacleTo(handle: Handle): unknown {
    const { core, saver, participants } = this.#run;
    const edit = core.sides(handle);
    // A disposed store has not taken in the replies, so it cannot tell what is saved already.
    if (core.isDisposed) return new SamekeyError('DISPOSED', 'The store is disposed.');
    if (edit.conflict) {
      return new SamekeyError('CONFLICT', 'It is in conflict. Resolve that first.');
    }
    const operation = operationOf(edit);
    if (typeof saver !== 'function' && !saver[operation]) {
      return new SamekeyError(
        'INVALID_ARGUMENT',
        `The saver has no ${operation}. Add it, or use "only".`,
      );
    }
    return [...participants].map((each) => each.obstacle?.(handle, this.#run.scope)).find(Boolean);
  }

  #showObstacles(obstacles: ReadonlyMap<Handle, unknown>): void {
    this.#run.core.transactQuietly((tx) => {
      for (const [handle, error] of obstacles) {
        // That an earlier attempt may have been taken matters more.
        const status = tx.saves.get(handle)?.status;
        const keepsStatus = status === 'unsure' || status === 'saving';
        tx.changeSave(handle, {
          isQueued: false,
          ...(!keepsStatus && { status: 'failed', error }),
        });
      }
    });
  }

  #note(handle: Handle, outcome: Outcome<T>): void {
    this.#outcomes.set(handle, [...(this.#outcomes.get(handle) ?? []), outcome]);
  }
}
