import type { Claim, Handle, StorePort } from '../../store/port';
import type { Clock } from '../../time/clock';
import type { Mirror } from '../mirror';
import type { StorageReader } from '../read/reader';
import type { JournalLane } from '../write/journal-lane';

/** Some browsers leave IndexedDB hanging, and a save may hang in another tab. No one wait is longer. */
export const LONGEST_WAIT = 10_000;

/** How a store's saves keep clear of those of other tabs. The first four are as in `SaveParticipant`. */
export interface Turns {
  prepare(): Promise<unknown> | undefined;
  claim(handles: readonly Handle[], signal: AbortSignal): Claim;
  obstacle(handle: Handle): unknown;
  beforeSend(): Promise<unknown> | undefined;
  /** Finds out, now or later, which saves have lost their tab. Resolves when the first look is over. */
  watchOthers(after: { isRestore: boolean }): Promise<unknown> | undefined;
  close(): void;
}

export interface TurnParts<T extends object> {
  readonly port: StorePort<T>;
  readonly mirror: Mirror<T>;
  readonly reader: StorageReader<T>;
  readonly journalLane: JournalLane<T>;
  readonly clock: Clock;
}

/** Resolves when the work has ended, well or not, or after the delay. */
export function inTime(clock: Clock, work: Promise<unknown>, delay = LONGEST_WAIT): Promise<void> {
  return new Promise((resolve) => {
    const cancel = clock.after(delay, resolve, false);
    void Promise.allSettled([work]).then(() => resolve(cancel()));
  });
}

export function needsSending<T extends object>(port: StorePort<T>, handle: Handle): boolean {
  return port.edit(handle) !== undefined || port.hasUnansweredSave(handle);
}
