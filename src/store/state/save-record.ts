import type { Edit } from '../merge/conflict';
import type { Version } from './handle-map';
import type { Tick } from './ticks';

/**
 * `'unsure'` means that the server may have taken the save: it ended in an error with no status, a
 * timeout, a 500, 502 or 504, an unusable reply, or a reload.
 */
export type SaveStatus = 'idle' | 'saving' | 'failed' | 'unsure';

/** One sending of an edit, of which nobody knows yet whether the server took it. */
export interface Attempt<T> {
  /** The idempotency key. */
  readonly key: string;
  readonly original: T | undefined;
  /** `undefined` for a removal. */
  readonly sent: T | undefined;
  /** When it was given up. The answer to a later request shows whether it was taken. */
  readonly endedAt?: Tick | undefined;
  /** Whether a later attempt has had a definite answer, so that this key must not be used again. */
  readonly isRetired?: boolean | undefined;
  readonly batch?: BatchPlace<T> | undefined;
}

/** An attempt's place among those that one call of a batch saver was given. */
interface BatchPlace<T> {
  readonly index: number;
  readonly size: number;
  /** All of them. It is not stored, so it is missing after a reload. */
  readonly edits?: readonly Edit<T>[] | undefined;
}

/** How the saving of one entity stands. An entity with nothing to tell has no record. */
export interface SaveRecord<T> {
  readonly status: SaveStatus;
  readonly error?: unknown;
  /** Whether a call of `save` has yet to reach the entity, which shows as `'saving'`. */
  readonly isQueued?: boolean;
  /** Oldest first. With the status `'saving'`, the last is in flight, here or in another tab. */
  readonly attempts: readonly Attempt<T>[];
  /**
   * Set when the user edits the entity after the first of `attempts`: what that sent, with their later
   * changes. It tells a value that they took back from one that has only followed the server.
   */
  readonly wantedSinceSent?: T | undefined;
  /**
   * For each field that the user has edited since a create was sent, the store's values at that moment.
   * If the row turns out to have a duplicate, they tell which of the two was edited last. Not stored.
   */
  readonly valuesWhenEdited?: ReadonlyMap<string, Version<T>> | undefined;
  /**
   * By field, the keys that it holds of parents which the server did not have when they were set.
   * This is stored with the edit, so a temporary id is known for one even if its parent is not.
   */
  readonly unsavedParents?: Readonly<Record<string, readonly unknown[]>> | undefined;
}

/** What may have reached the server, and what the user has done since. */
export type Unanswered<T> = Pick<SaveRecord<T>, 'attempts' | 'wantedSinceSent'>;

export const NO_RECORD: SaveRecord<never> = { status: 'idle', attempts: [] };

export function isCreate({ original, sent }: Attempt<unknown>): boolean {
  return original === undefined && sent !== undefined;
}

export function hasNothingToTell(record: SaveRecord<unknown>): boolean {
  const { status, isQueued, attempts, unsavedParents } = record;
  return status === 'idle' && !isQueued && !attempts.length && !unsavedParents;
}
