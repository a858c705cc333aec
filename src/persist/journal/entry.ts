// The journal has an entry for each entity that the user has acted on. An entry is complete: it needs
// neither the pages nor an earlier entry. A tab's write replaces the entries that it has taken in, so
// usually there is one. Two tabs that write without seeing each other leave *siblings*, and `merge.ts`
// makes one entity of those, the same in every tab and in any order.
import type { Edit, Path, SaveRecord, Tick } from '../../store/port';
import type { StoredIdentity } from '../codec';
import type { ServerRow } from '../server-row';

/** The user's latest act on one top-level field. A revert is an act like any other. */
export interface Act {
  readonly at: Tick;
  /** How new the server's row was that the user acted on. */
  readonly seen: Tick;
  /** The times of the last few acts that this one has overruled, here or in a merge. */
  readonly replaced: readonly Tick[];
  /** For a field that holds a plain object: the latest edit of each of its parts, oldest first. */
  readonly parts?: readonly PartEdit[];
}

export interface PartEdit {
  /** From the field down. It is empty if the field was given a whole new value. */
  readonly path: Path;
  readonly at: Tick;
}

/** That the server has taken a save. */
export interface Saved {
  /** When that became known. */
  readonly at: Tick;
  /** The time of the latest act that went into it. An earlier one of another tab may not have. */
  readonly lastCarriedAt: Tick;
}

/** Whether a save is later than the one of its kind that an entry knows. */
export function isMissed(saved: Saved, known: Saved | undefined): boolean {
  return !known || saved.at > known.at;
}

/** The times of the acts that went into one attempt. */
export interface Carried {
  readonly actedAt: Tick;
  readonly fields: ReadonlyMap<string, Tick>;
}

/**
 * What has been done to an entity, as opposed to what it is now. For one field, say:
 *
 * | at  | what happens           | the trail gains                                          |
 * | --- | ---------------------- | -------------------------------------------------------- |
 * | 1   | the title becomes 'B'  | an act at 1, and 'B' in `wanted`                         |
 * | 2   | a save is sent         | `sentAt` 2, and that its attempt carries the act at 1    |
 * | 3   | the title becomes 'C'  | an act at 3 that has replaced 1, and 'C' in `wanted`     |
 * | 4   | the reply says 'b'     | a saved field at 4 that carried 1, and 'b' in `savedRow` |
 */
export interface Trail<T> {
  /** Names an added entity through the swap of its temporary id. */
  readonly origin?: string | undefined;
  /** Whether another entity is known to have had this key before, so that the two are not one. */
  readonly isNamesake?: boolean;

  /** The time of the latest act of any kind. Each also says whether the entity is to exist. */
  readonly actedAt: Tick;
  readonly acts: ReadonlyMap<string, Act>;
  /** Holds what each act asked for, even if that is no edit now. Undefined after a removal. */
  readonly wanted: T | undefined;

  /** The latest create or removal that was saved, or update of an entity with no public fields. */
  readonly savedWhole?: (Saved & { readonly exists: boolean }) | undefined;
  readonly savedFields: ReadonlyMap<string, Saved>;
  /** Holds what the server made of each saved field, and the latest save's id and version. */
  readonly savedRow: T | undefined;

  /** When the latest attempt was sent, and by which writer. */
  readonly sentAt: Tick;
  readonly sender?: string | undefined;
  /** When the save's record last changed. */
  readonly saveChangedAt: Tick;
  /** For each unanswered attempt, by its key. */
  readonly carriedByAttempt: ReadonlyMap<string, Carried>;
}

export const NO_TRAIL: Trail<never> = {
  actedAt: 0,
  acts: new Map(),
  wanted: undefined,
  savedFields: new Map(),
  savedRow: undefined,
  sentAt: 0,
  saveChangedAt: 0,
  carriedByAttempt: new Map(),
};

/** True if the user's last act was a removal, and if there has been no act. */
export function wantsNoValue({ wanted }: Trail<unknown>): boolean {
  return wanted === undefined;
}

export interface Entry<T> {
  /** The entity's key in the store, and the way to store that when both sides are gone. */
  readonly key: unknown;
  readonly identity: StoredIdentity;
  /** Newest first. */
  readonly formerKeys: readonly unknown[];
  readonly server: ServerRow<T>;
  /** Its `original` is the row of `server`. */
  readonly edit: Edit<T>;
  readonly isDirty: boolean;
  readonly save: SaveRecord<T> | undefined;
  readonly trail: Trail<T>;
  /** Set if the entry could not be encoded. Then only this tab has it, for its merges. */
  readonly encodingError?: unknown;
}

/**
 * A *settled* entry has nothing left to save. It stays for a while, to overrule siblings that come late.
 * Its entity may still be dirty: a revert is settled, and yet an edit if a sibling has saved the value.
 */
export function isSettled({ isDirty, save }: Entry<unknown>): boolean {
  return !isDirty && !save;
}

/** When the latest save that the trail knows of was answered. */
export function lastSavedAt({ savedWhole, savedFields }: Trail<unknown>): Tick {
  let latest = savedWhole?.at ?? 0;
  for (const { at } of savedFields.values()) latest = Math.max(latest, at);
  return latest;
}

/** The time of the latest thing that an entry tells of. */
export function latestTimeOf(trail: Trail<unknown>): Tick {
  return Math.max(trail.actedAt, trail.saveChangedAt, lastSavedAt(trail));
}
