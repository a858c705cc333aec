import type { Observable } from 'rxjs';
import type { ChangeSet, Modification } from '../../collections/change-set';
import type { Ref } from '../state/keying';

/** A value, an observable whose last value it is, or a promise of either. */
export type Reply<V> = V | PromiseLike<V> | Observable<V> | PromiseLike<V | Observable<V>>;

/** Saves one entity at a time. `create` and `update` return the server's row, or nothing. */
export interface EntitySaver<T> {
  /** Sends an entity that was added. */
  create?(entity: T): Reply<T | null | undefined | void>;
  /** Sends an entity that was changed. `original` is what the server last said. */
  update?(entity: T, original: T): Reply<T | null | undefined | void>;
  /** Tells the server of a removal. */
  remove?(entity: T): Reply<unknown>;
}

/**
 * A saver with `idempotent: true` promises that repeating a `saveContext` key is safe. An unsure
 * create is then repeated as it was sent, and later edits follow as an update.
 */
export interface IdempotentSaver<T> extends EntitySaver<T> {
  /** A batch function may carry this property too. */
  readonly idempotent?: boolean;
}

/** The property by which a saver gives its own default for `concurrency`. */
export const DEFAULT_CONCURRENCY = /* @__PURE__ */ Symbol.for('samekey.concurrency');

/** The server's rows for a batch, in the order in which they were sent. An `Error` fails that row. */
export interface SavedRows<T> {
  readonly added?: readonly (T | Error)[];
  readonly modified?: readonly (T | Error)[];
  /** Read only if it is an array that holds an `Error`. */
  readonly removed?: unknown;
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
  /** How many entities may be under way at once. No limit by default, or 6 with a `restSaver`. */
  concurrency?: number;
  /** Whether an edit that fails stays dirty, as it does by default, or is rolled back. */
  onError?: 'keep' | 'revert';
  /**
   * `'partial'` lays every reply over what was sent, and `'whole'` none. By default a reply is the
   * whole row, unless it has none of the fields that the save changed, as `{ id: 7 }` has not.
   */
  reply?: 'partial' | 'whole';
  /** Stops sending and rejects. What was already sent still takes effect when its reply comes. */
  signal?: AbortSignal;
}

/** What a save achieved. */
export interface SaveResult<T> {
  /** From the old originals to the new ones. */
  readonly saved: ChangeSet<T>;
  /** Created entities that came back with another identity: as sent, and as stored. */
  readonly swaps: readonly Modification<T>[];
  /** Present only if a reply gave changed fields back at their old values. Those replies stand. */
  readonly ignored?: readonly IgnoredFields<T>[];
}

/** Changes that the server answered with success, and did not make. */
export interface IgnoredFields<T> {
  /** As it was sent, so it holds the values that were ignored. */
  readonly entity: T;
  readonly fields: readonly string[];
}

/** One entity that was not saved. */
export interface SaveFailure<T> {
  /** What was being sent. */
  readonly operation: 'create' | 'update' | 'remove';
  /** As it was to be saved or, for a removal, as it was. */
  readonly entity: T;
  /** What the saver threw, the signal's reason, or a SamekeyError such as `CONFLICT`. */
  readonly error: unknown;
  /** Only from `saveAll`: the name under which the entity's store was given. */
  readonly store?: string;
}
