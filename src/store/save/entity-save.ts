// The life of one entity's save.
//
// | state    | event                                  | result                                     |
// | -------- | -------------------------------------- | ------------------------------------------ |
// | (none)   | the queue finds the entity dirty       | sent: the saver is called                  |
// | sent     | the user edits the entity              | sent: the edit waits for the next save     |
// | sent     | the server speaks of the entity        | sent: the row is put aside, in `arrivals`  |
// | sent     | `save` is called for the same value    | sent: that call shares this outcome        |
// | sent     | the saver returns or throws            | answered, with one kind of `Answer`        |
// | answered | a duplicate of the row is being saved  | answered: waits until that save has ended  |
// | answered | the answer is `saved`                  | ended: see `apply-success.ts`              |
// | answered | the answer is anything else            | ended: see `apply-failure.ts`              |
// | either   | the store is cleared or disposed       | ended when answered, and nothing is stored |
import type { Edit } from '../merge/conflict';
import { copyPaths, differences, type Path } from '../merge/paths';
import type { Handle } from '../state/handle-map';
import type { Arrival, SaveInFlight } from '../state/in-flight';
import type { Reader } from '../state/reader';
import type { Tick } from '../state/ticks';
import type { Answer } from './answer';

/** How the save of one edit ended: with the new original, or with an error. */
export interface Outcome<T> {
  readonly edit: Edit<T>;
  readonly saved?: T | undefined;
  readonly failure?: { readonly error: unknown };
}

type SaveProgress<T> =
  | { readonly state: 'sent' }
  | { readonly state: 'answered'; readonly answer: Answer<T> }
  | { readonly state: 'ended' };

export class EntitySave<T extends object> implements SaveInFlight<T> {
  readonly handle: Handle;
  /** The edit as it was when it was sent. */
  readonly edit: Edit<T>;
  readonly sent: T | undefined;
  readonly changedPaths: readonly Path[];
  readonly sentAt: Tick;
  readonly arrivals: Arrival<T>[] = [];
  /** Never rejects. */
  readonly outcome: Promise<Outcome<T>>;

  readonly #store: Reader<T>;
  #progress: SaveProgress<T> = { state: 'sent' };
  #resolve: (outcome: Outcome<T>) => void = () => {};

  constructor(store: Reader<T>, handle: Handle, edit: Edit<T>, sentAt: Tick) {
    const { original, current } = edit;
    this.#store = store;
    this.handle = handle;
    this.edit = edit;
    this.sent = current;
    this.changedPaths = original && current ? differences(original, current) : [];
    this.sentAt = sentAt;
    this.outcome = new Promise((resolve) => {
      this.#resolve = resolve;
    });
    store.inFlight.set(handle, this);
    store.registry.hold(handle);
  }

  get answer(): Answer<T> {
    const progress = this.#progress;
    if (progress.state !== 'answered') throw new Error(`The save is ${progress.state}.`);
    return progress.answer;
  }

  takeAnswer(answer: Answer<T>): void {
    this.#progress = { state: 'answered', answer };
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

  /** What was sent, plus the server's changes to other fields that have been merged since. */
  sentWithLaterChanges(): T | undefined {
    const original = this.#store.original(this.handle);
    return this.sent && original ? copyPaths(original, this.sent, this.changedPaths) : this.sent;
  }
}

export function saveOf<T extends object>(
  store: Reader<T>,
  handle: Handle,
): EntitySave<T> | undefined {
  return store.inFlight.get(handle) as EntitySave<T> | undefined;
}
