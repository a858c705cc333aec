import type { Observable } from 'rxjs';
import type { ChangeSet, Modification } from '../../collections/change-set';
import { SamekeyError } from '../../errors';
import type { Ref } from '../state/keying';

/** A value, a promise of it, or an observable whose last value it is. */
export type Reply<V> = V | PromiseLike<V> | Observable<V>;

/** Saves one entity at a time. `create` and `update` return the server's row, or nothing. */
export interface EntitySaver<T> {
  create?(entity: T): Reply<T | null | undefined | void>;
  update?(entity: T, original: T): Reply<T | null | undefined | void>;
  remove?(entity: T): Reply<unknown>;
}

/** The server's rows for a batch, in the order in which they were sent. */
export interface SavedRows<T> {
  readonly added?: readonly T[];
  readonly modified?: readonly T[];
}

/** Saves everything in one call. */
export type BatchSaver<T> = (
  changes: ChangeSet<T>,
) => Reply<SavedRows<T> | null | undefined | void>;

/** Saves entity by entity, or everything in one call. */
export type Saver<T> = EntitySaver<T> | BatchSaver<T>;

/** The options of `save`. */
export interface SaveOptions<T> {
  /** The entities to save. All that are dirty, by default. */
  only?: Iterable<Ref<T>>;
  /** How many entities may be under way at once. No limit by default. */
  concurrency?: number;
  /** Whether an edit that fails stays dirty, as it does by default, or is rolled back. */
  onError?: 'keep' | 'revert';
  /** Stops sending and rejects. What was already sent still takes effect when its reply comes. */
  signal?: AbortSignal;
}

/** What a save achieved. */
export interface SaveResult<T> {
  /** From the old originals to the new ones. */
  readonly saved: ChangeSet<T>;
  /** Created entities that came back with another identity: as sent, and as stored. */
  readonly swaps: readonly Modification<T>[];
}

/** One entity that was not saved. */
export interface SaveFailure<T> {
  readonly operation: 'create' | 'update' | 'remove';
  readonly entity: T;
  /** What the saver threw, the signal's reason, or a SamekeyError such as `CONFLICT`. */
  readonly error: unknown;
}

/** The `SAVE_FAILED` error. It also reports the part of the save that succeeded. */
export class SaveError<T = unknown> extends SamekeyError implements SaveResult<T> {
  declare readonly saved: ChangeSet<T>;
  declare readonly swaps: readonly Modification<T>[];
  declare readonly failures: readonly SaveFailure<T>[];

  constructor(message: string, outcome: SaveResult<T> & { failures: readonly SaveFailure<T>[] }) {
    super('SAVE_FAILED', message, { cause: outcome.failures[0]?.error });
    Object.assign(this, outcome);
  }
}
