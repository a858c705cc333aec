// The part of a save's record that an entry holds.
import { SamekeyError } from '../../errors';
import type { SaveRecord } from '../../store/port';

/** What other tabs should know of a save. That an edit is queued, or was held back, holds only here. */
export function sharedPartOf<T>(record: SaveRecord<T> | undefined): SaveRecord<T> | undefined {
  if (!record) return undefined;
  const { status, error, attempts, unsavedParents } = record;
  const wasNeverSent =
    error instanceof SamekeyError && error.code !== 'HTTP_FAILED' && error.code !== 'INVALID_REPLY';
  const isTold = status !== 'idle' && !(status === 'failed' && wasNeverSent);
  if (!isTold && !attempts.length && !unsavedParents) return undefined;
  return {
    status: isTold ? status : 'idle',
    error: isTold ? error : undefined,
    attempts,
    unsavedParents,
  };
}

export function sameSave<T>(a: SaveRecord<T> | undefined, b: SaveRecord<T> | undefined): boolean {
  if (!a || !b) return a === b;
  const sameAttempts = a.attempts === b.attempts || (!a.attempts.length && !b.attempts.length);
  return (
    a.status === b.status &&
    a.error === b.error &&
    sameAttempts &&
    a.unsavedParents === b.unsavedParents
  );
}
