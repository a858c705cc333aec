// The part of a save's record that an entry holds.
import { SamekeyError } from '../../errors';
import type { SaveRecord } from '../../store/port';

/** Clears all that is shared of a record, and leaves the rest. */
export const NO_SAVE = {
  status: 'idle',
  error: undefined,
  attempts: [],
  unsavedParents: undefined,
} as const;

/** It is no SamekeyError, because trying again may well help. */
export class StillInFlightElsewhere extends Error {
  override readonly name = 'TimeoutError';

  constructor() {
    super('Another tab is still saving it, or cannot store that it has.');
  }
}

/** Whether a save has failed with no word from the server, as this tab did not send it. */
function wasHeldBack(error: unknown): boolean {
  if (error instanceof SamekeyError) return !['HTTP_FAILED', 'INVALID_REPLY'].includes(error.code);
  return error instanceof StillInFlightElsewhere;
}

/** What other tabs should know of a save. That an edit is queued, or was held back, holds only here. */
export function storedPartOf<T>(record: SaveRecord<T> | undefined): SaveRecord<T> | undefined {
  if (!record) return undefined;
  const { status, error, attempts, unsavedParents } = record;
  const isTold = status !== 'idle' && !(status === 'failed' && wasHeldBack(error));
  if (!isTold && !attempts.length && !unsavedParents) return undefined;
  return {
    status: isTold ? status : 'idle',
    error: isTold ? error : undefined,
    attempts,
    unsavedParents,
  };
}

/** Compares by reference. So a copy from the storage may count as changed, which costs a needless event. */
export function isUnchangedSave<T>(
  a: SaveRecord<T> | undefined,
  b: SaveRecord<T> | undefined,
): boolean {
  if (!a || !b) return a === b;
  const sameAttempts = a.attempts === b.attempts || (!a.attempts.length && !b.attempts.length);
  return (
    a.status === b.status &&
    a.error === b.error &&
    sameAttempts &&
    a.unsavedParents === b.unsavedParents
  );
}
