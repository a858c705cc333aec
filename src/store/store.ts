import type { Observable } from 'rxjs';
import type { ChangeSet, Modification } from '../collections/change-set';
import type { UpdateOptions } from './edit/form';
import type { Conflict, Resolution } from './merge/conflict';
import type { ReceiveOptions } from './receive/receive-rows';
import type { SaveState } from './save/save-state';
import type { IdempotentSaver, SaveOptions, Saver, SaveResult } from './save/saver';
import type { Ref } from './state/keying';
import type { Snapshot } from './state/snapshots';

/**
 * Entities by identity. For each it holds what the server last said (the original) and what the
 * user sees (the current value). Reads and streams show current values, in insertion order.
 */
export interface Store<T> extends Iterable<T> {
  /** How many entities the user sees. */
  readonly size: number;
  /** The entity's current value. Undefined if it is absent or was removed. */
  get(ref: Ref<T>): T | undefined;
  /** The entity now, and whenever it changes. While this is subscribed it is never collected. */
  get$(ref: Ref<T>): Observable<T | undefined>;
  /** Whether `get` would give an entity. */
  has(ref: Ref<T>): boolean;
  /** Every current value, in a new array. */
  toArray(): T[];

  /** Takes rows from the server, merges them with any edits, and returns what visibly changed. */
  receive(rows: Iterable<T>, options?: ReceiveOptions<T>): ChangeSet<T>;
  /** The same for partial rows, each of which keeps the top-level fields that it lacks. */
  receive(rows: Iterable<Partial<T>>, options: ReceiveOptions<T> & { partial: true }): ChangeSet<T>;
  /** Takes the server's statement that these entities are gone. */
  receiveRemoved(refs: Iterable<Ref<T>>): ChangeSet<T>;

  /** Adds an entity that is not held, and returns it as stored. */
  add(entity: T): T;
  /** Adds an entity or replaces it whole, and returns it as stored. */
  upsert(entity: T): T;
  /** Sets some fields, or the whole entity that a function returns. Returns it as stored. */
  update(ref: Ref<T>, change: Partial<T> | ((held: T) => T), options?: UpdateOptions<T>): T;
  /** Returns whether there was such an entity. */
  remove(ref: Ref<T>): boolean;
  /** Makes one commit of all that a synchronous function writes, or none if it throws. */
  batch<R>(writes: () => R): R;

  /** One net change set for each commit that changed something. */
  readonly changes$: Observable<ChangeSet<T>>;
  /** The `added` of `changes$`, one at a time. */
  readonly added$: Observable<T>;
  /** The `modified` of `changes$`, one at a time. */
  readonly modified$: Observable<Modification<T>>;
  /** The `removed` of `changes$`, one at a time. */
  readonly removed$: Observable<T>;

  /** The entities as they are now, in O(1). */
  snapshot(): Snapshot<T>;
  /** What changed from one snapshot to another, or to now. */
  diff(from: Snapshot<T>, to?: Snapshot<T>): ChangeSet<T>;
  /** All that has changed since a snapshot, now and whenever that differs. */
  diff$(from: Snapshot<T>): Observable<ChangeSet<T>>;
  /** Makes the local edits that bring a snapshot back. */
  restore(snapshot: Snapshot<T>): void;

  /** Whether this entity, or any, differs from its original. */
  isDirty(ref?: Ref<T>): boolean;
  /** `isDirty`, now and whenever it differs. */
  isDirty$(ref?: Ref<T>): Observable<boolean>;
  /** What the server last said. Undefined for an entity that was added locally. */
  original(ref: Ref<T>): T | undefined;
  /** The top-level fields that differ from the original. */
  dirtyFields(ref: Ref<T>): (keyof T & string)[];
  /** `dirtyFields`, now and whenever it differs. */
  dirtyFields$(ref: Ref<T>): Observable<(keyof T & string)[]>;
  /** Every unsaved edit, from the originals to the current values. */
  pending(): ChangeSet<T>;
  /** `pending`, now and whenever it differs. */
  readonly pending$: Observable<ChangeSet<T>>;
  /** Drops every edit. */
  revert(): void;
  /** Drops the edits of one entity, or of some of its fields. */
  revert(ref: Ref<T>, fields?: readonly (keyof T & string)[]): void;

  /** The open conflicts. An entity that is in one is not saved. */
  conflicts(): readonly Conflict<T>[];
  /** `conflicts`, now and whenever it differs. */
  readonly conflicts$: Observable<readonly Conflict<T>[]>;
  /** Ends a conflict. A side wins only what is in dispute; the user's other edits stay. */
  resolve(ref: Ref<T>, resolution: Resolution<T>): void;

  /** Sends the pending edits. Rejects with a SaveError if any failed or was held back. */
  save(saver: Saver<T> | IdempotentSaver<T>, options?: SaveOptions<T>): Promise<SaveResult<T>>;
  /** How the saving of this entity stands or, with no ref, the most pressing state of any. */
  saveState(ref?: Ref<T>): SaveState;
  /** `saveState`, now and whenever it differs. */
  saveState$(ref?: Ref<T>): Observable<SaveState>;

  /** Forgets everything, edits too, here and in the store's caches, history and storage. */
  clear(): void;
  /** Completes every stream. Reads still work; writes throw `DISPOSED`. */
  dispose(): void;
}
