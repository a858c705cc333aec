// Makes one entity of an entry and its siblings. The result does not depend on which tab works it out.
//
// 1. Find the newest row of the server, the latest attempt, and all the saves that any entry knows of
//    (`ground.ts`).
// 2. Bring each entry's edit up to date with those saves, and lay it on that row (`rebase-entry.ts`).
// 3. Join the edits, field by field (`join-edits.ts`).
import type { Attempt, Edit, Rules, SaveRecord, StorePort } from '../../store/port';
import type { StoredIdentity } from '../codec';
import { filledFrom, compareFreshness, type ServerRow } from '../server-row';
import type { TakenSaves } from './catch-up';
import type { Entry, Trail } from './entry';
import { groundAtRest, groundInFlight } from './ground';
import { joinEdits } from './join-edits';
import { rebaseEntry } from './rebase-entry';
import { wantedSince, joinSavedRows, withLatestAttemptOf } from './trail-saves';

export interface MergedEntries<T> {
  /** Undefined if no entry has the entity's present key. */
  readonly identity: StoredIdentity | undefined;
  readonly server: ServerRow<T>;
  readonly edit: Edit<T>;
  readonly save: SaveRecord<T> | undefined;
  /** For the save's record. It is not stored, because the trail tells it. */
  readonly wantedSinceSent: T | undefined;
  readonly trail: Trail<T>;
}

export interface MergeInput<T> {
  /** In the order of their records, which breaks ties. */
  readonly entries: readonly Entry<T>[];
  /** The entity's key in the store. */
  readonly key: unknown;
  /** What else is known of the server's row. */
  readonly known: ServerRow<T>;
  /** This tab's own attempt, if it is waiting for the reply. */
  readonly inFlight: Attempt<T> | undefined;
  /** Is given each conflict that arises here. */
  readonly withPolicy: (edit: Edit<T>) => Edit<T>;
}

export function mergeEntries<T extends object>(
  port: StorePort<T>,
  input: MergeInput<T>,
): MergedEntries<T> {
  const { entries, key, known, inFlight, withPolicy } = input;
  const byAttempt = entries.toSorted(compareAttempts);
  const lastSent = byAttempt[byAttempt.length - 1];
  const server = newestRow(port, byAttempt, key, known);
  const answered = entries
    .map(({ trail }): TakenSaves<T> => trail)
    .reduce((a, b) => joinSaves(port.rules, a, b));
  const ground = inFlight
    ? groundInFlight(port.rules, server.row, lastSent, answered, inFlight)
    : groundAtRest(port.rules, server.row, lastSent, answered);

  const { edit, trail } = entries
    .toSorted(compareActs)
    .map((entry) => ({ edit: rebaseEntry(port, entry, ground, withPolicy), trail: entry.trail }))
    .reduce((earlier, later) => joinEdits(port.rules, earlier, later));

  const { save } = lastSent;
  const { savedWhole, savedFields, savedRow } = answered;
  const [origin] = entries.flatMap((entry) => entry.trail.origin ?? []).sort();
  return {
    identity: entries.findLast((entry) => port.keying.strategy.equals(entry.key, key))?.identity,
    server,
    edit: withKeyOf(port, edit, key, savedRow),
    save,
    // The save's record also has the unsure attempts before that in flight.
    wantedSinceSent: wantedSince(trail, save?.attempts ?? ground.attempts, ground.carriedByAttempt),
    trail: {
      ...withLatestAttemptOf(trail, lastSent.trail),
      savedWhole,
      savedFields,
      savedRow,
      origin,
    },
  };
}

/** Unlike pages, entries have an order. So of rows of one age, that of the later entry counts. */
function newestRow<T extends object>(
  { rules, keying }: StorePort<T>,
  entries: readonly Entry<T>[],
  key: unknown,
  known: ServerRow<T>,
): ServerRow<T> {
  let newest = known;
  for (const { key: entryKey, server } of entries) {
    // What was said under a former key was said of another row.
    if (!keying.strategy.equals(entryKey, key)) continue;
    newest =
      compareFreshness(rules, server, newest) >= 0
        ? filledFrom(server, newest)
        : filledFrom(newest, server);
  }
  return newest;
}

/** An edit made under a temporary id may outlast the row that was created, and keeps that row's id. */
function withKeyOf<T extends object>(
  { keying }: StorePort<T>,
  edit: Edit<T>,
  key: unknown,
  savedRow: T | undefined,
): Edit<T> {
  const hasKey = (entity: T): boolean => keying.hasKey(entity, key);
  if (!edit.current || hasKey(edit.current) || !savedRow || !hasKey(savedRow)) return edit;
  return { ...edit, current: keying.withIdentityOf(edit.current, savedRow) };
}

/** The later attempt counts. Of two entries on one attempt, that which knows more of how it ended. */
function compareAttempts(a: Entry<unknown>, b: Entry<unknown>): number {
  const doubtOf = ({ save }: Entry<unknown>): number =>
    save?.status === 'saving' ? Number.MAX_SAFE_INTEGER : (save?.attempts.length ?? 0);
  return (
    a.trail.sentAt - b.trail.sentAt ||
    doubtOf(b) - doubtOf(a) ||
    a.trail.saveChangedAt - b.trail.saveChangedAt
  );
}

/** Of two entries on the same acts, that which has followed the server further counts. */
function compareActs(a: Entry<unknown>, b: Entry<unknown>): number {
  return a.trail.actedAt - b.trail.actedAt || a.server.facts.asOf - b.server.facts.asOf;
}

/** The later create or removal counts, and after that the later save of each field. */
function joinSaves<T extends object>(
  rules: Rules<T>,
  a: TakenSaves<T>,
  b: TakenSaves<T>,
): TakenSaves<T> {
  const [older, newer] = (a.savedWhole?.at ?? 0) > (b.savedWhole?.at ?? 0) ? [b, a] : [a, b];
  const { savedWhole } = newer;
  const later = [...older.savedFields].filter(
    ([field, { at }]) => at > Math.max(newer.savedFields.get(field)?.at ?? 0, savedWhole?.at ?? 0),
  );
  if (!later.length || !older.savedRow) return newer;
  const fields = later.map(([field]) => field);
  const savedRow = joinSavedRows(rules, newer.savedRow, older.savedRow, fields);
  return { savedWhole, savedFields: new Map([...newer.savedFields, ...later]), savedRow };
}
