import type { ChangeSet, Modification } from '../../collections/change-set';
import { SamekeyError } from '../../errors';
import type { IgnoredFields, SaveFailure, SaveResult } from './saver';

/** The `SAVE_FAILED` error. It also reports the part of the save that succeeded. */
export class SaveError<T = unknown> extends SamekeyError implements SaveResult<T> {
  declare readonly saved: ChangeSet<T>;
  declare readonly swaps: readonly Modification<T>[];
  declare readonly ignored?: readonly IgnoredFields<T>[];
  /** The entities that were not saved, each with the reason. */
  declare readonly failures: readonly SaveFailure<T>[];

  constructor(message: string, outcome: SaveResult<T> & { failures: readonly SaveFailure<T>[] }) {
    super('SAVE_FAILED', message, { cause: outcome.failures[0]?.error });
    Object.assign(this, outcome);
  }
}

/**
 * For a saver to throw when the server refuses a save because its row has changed. The store merges
 * the newer row and, if there is no conflict, sends again, three times at most.
 */
export class StaleRowError<T = unknown> extends SamekeyError {
  /** The server's row as it is now, or null if it has been removed. */
  readonly row: T | null;

  constructor(row: T | null, options?: { cause?: unknown }) {
    super('STALE_ROW', 'The row has changed on the server since it was read.', options);
    this.row = row;
  }
}
