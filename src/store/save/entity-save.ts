// The life of one entity's save. The status is what `saveState` shows.
//
// | state    | event                                 | result                                     | status  |
// | -------- | ------------------------------------- | ------------------------------------------ | ------- |
// | (none)   | the queue finds the entity dirty      | sent: the saver is called                  | saving  |
// | sent     | the user edits the entity             | sent: the edit waits for the next save     | saving  |
// | sent     | the server speaks of the entity       | sent: see `applyRow` and `arrivals`        | saving  |
// | sent     | `save` is called for the same value   | sent: that call shares this outcome        | saving  |
// | sent     | the saver returns or throws           | answered, with one kind of `Answer`        | saving  |
// | answered | a duplicate of the row is in flight   | answered: waits until that save has ended  | saving  |
// | answered | `saved`                               | ended: see `apply-success.ts`              | idle    |
// | answered | `stale`                               | ended: merged, and the queue sends again   | saving  |
// | answered | `refused`, `not-handled`              | ended: still dirty, or rolled back         | failed  |
// | answered | `lost`                                | ended: the same, and the attempt is kept   | unsure  |
// | answered | `unusable`                            | ended: as `lost`, but never rolled back    | unsure  |
// | either   | the store is cleared or disposed      | ended when answered, and nothing is stored | idle    |
import type { Edit } from '../merge/conflict';
import { copyPaths, differences, type Path } from '../merge/paths';
import type { State } from '../state/commit';
import type { Handle } from '../state/handle-map';
import type { Arrival, SaveInFlight } from '../state/in-flight';
import type { Reader } from '../state/reader';
import type { Attempt } from '../state/save-record';
import type { Tick } from '../state/ticks';
import type { Answer } from './answer';

/** How the save of one edit ended: with the new original, or with an error. */
export interface Outcome<T> {
  readonly edit: Edit<T>;
  readonly saved?: T | undefined;
  readonly ignored?: readonly string[] | undefined;
  readonly failure?: { readonly error: unknown; readonly mayRetry?: boolean };
}

type SaveProgress<T> =
  | { readonly state: 'sent' }
  | { readonly state: 'answered'; readonly answer: Answer<T> }
  | { readonly state: 'ended' };

export class EntitySave<T extends object> implements SaveInFlight<T> {
  readonly handle: Handle;
  readonly attempt: Attempt<T>;
  /** The edit as it was when it was sent. */
  readonly edit: Edit<T>;
  readonly sent: T | undefined;
  readonly changedPaths: readonly Path[];
  readonly sentAt: Tick;
  readonly stateWhenSent: State<T>;
  /** Whether an unsure attempt has gone under the same key before. */
  readonly isRepeat: boolean;
  /** Whether the server may write this value a second time, so that a row which shows it proves nothing. */
  readonly mayBeTakenTwice: boolean;
  readonly arrivals: Arrival<T>[] = [];
  /** Never rejects. */
  readonly outcome: Promise<Outcome<T>>;

  readonly #store: Reader<T>;
  #progress: SaveProgress<T> = { state: 'sent' };
  #resolve: (outcome: Outcome<T>) => void = () => {};

  constructor(
    store: Reader<T>,
    handle: Handle,
    attempt: Attempt<T>,
    sentAt: Tick,
    isIdempotent: boolean,
  ) {
    const { original, sent } = attempt;
    this.#store = store;
    this.handle = handle;
    this.attempt = attempt;
    this.edit = { original, current: sent };
    this.sent = sent;
    this.changedPaths = original && sent ? differences(original, sent) : [];
    this.sentAt = sentAt;
    this.stateWhenSent = store.state();
    const earlier = store.saves.get(handle)?.attempts.at(-1);
    this.isRepeat = earlier?.key === attempt.key;
    this.mayBeTakenTwice = earlier !== undefined && !(this.isRepeat && isIdempotent);
    this.outcome = new Promise((resolve) => {
      this.#resolve = resolve;
    });
  }

  get isAnswered(): boolean {
    return this.#progress.state !== 'sent';
  }

  get answer(): Answer<T> {
    const progress = this.#progress;
    if (progress.state !== 'answered') throw new Error(`The save is ${progress.state}.`);
    return progress.answer;
  }

  takeAnswer(answer: Answer<T>): void {
    this.#progress = { state: 'answered', answer };
  }

  /** From here on, rows that come for the entity are arrivals. */
  enterFlight(): void {
    this.#store.inFlight.set(this.handle, this);
    this.#store.registry.hold(this.handle);
  }

  /** Lets rows reach the entity again. Returns false if the store was cleared meanwhile. */
  leaveFlight(): boolean {
    const { inFlight, registry } = this.#store;
    registry.letGo(this.handle);
    return inFlight.get(this.handle) === this && inFlight.delete(this.handle);
  }

  end(outcome: Outcome<T>): void {
    this.#progress = { state: 'ended' };
    this.#resolve(outcome);
  }

  /** Whether the last arrival has, in a field that was sent, neither the old value nor ours. */
  isDisputed(): boolean {
    const { rules } = this.#store;
    const row = this.arrivals.at(-1)?.row;
    const isThirdValue = (path: Path): boolean =>
      !rules.agreeAt(this.edit.original, row, path) && !rules.echoesAt(this.sent, row, path);
    return row !== undefined && this.changedPaths.some(isThirdValue);
  }

  /** What was sent, plus the server's changes to other fields that have been merged since. */
  sentWithLaterChanges(): T | undefined {
    const { sent, edit } = this;
    const original = edit.original && this.#store.original(this.handle);
    return sent && original ? copyPaths(original, sent, this.changedPaths) : sent;
  }
}

export function saveOf<T extends object>(
  store: Reader<T>,
  handle: Handle,
): EntitySave<T> | undefined {
  return store.inFlight.get(handle) as EntitySave<T> | undefined;
}
