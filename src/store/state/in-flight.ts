import type { Path } from '../merge/paths';
import type { Tick } from './ticks';

/** Something that the server said of an entity while a save of it was in flight. */
export interface Arrival<T> {
  /** `undefined` says that the entity is gone. */
  readonly row: T | undefined;
  /** The fields that came, if they were not the whole row. */
  readonly partialRow: T | undefined;
  readonly askedAt: Tick;
  readonly cameAt: Tick;
}

/** What the rest of the store knows of a save that has been sent and not yet answered. */
export interface SaveInFlight<T> {
  /** `undefined` for a removal. */
  readonly sent: T | undefined;
  /** What an update changed. */
  readonly changedPaths: readonly Path[];
  readonly sentAt: Tick;
  /** Only the reply can tell which of these are newer than the save. */
  readonly arrivals: Arrival<T>[];
}
