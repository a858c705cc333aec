// Each write adds an entry to the database's log, so that other tabs need read only what it has touched.
//
// | since this tab's last pull                        | it reads      | with the event          |
// | ------------------------------------------------- | ------------- | ----------------------- |
// | there has been none                               | all           |                         |
// | the database was deleted and made anew            | all           | `wiped`                 |
// | the log has dropped entries that it has not seen  | all           | `missed`, or `cleared`  |
// | anything else                                     | what changed  | none, or `cleared`      |
import type { Batch, Pull } from '../storage';
import { EPOCH, type Transaction } from './database';

/** Under this key the log holds the name of the last log-out, which outlasts that write's own entry. */
const LOG_OUT = -1;
const LOG_LENGTH = 200;

/** The keys that one write touched. Entries are numbered from 1. */
export interface LogEntry {
  readonly writer: string;
  readonly clears: boolean;
  readonly put: readonly string[];
  readonly remove: readonly string[];
  /** Further deletions. The first release tells two kinds apart, and needs this field. */
  readonly release: readonly string[];
}

/** How far a tab has followed a database. */
export interface Cursor {
  /** The database's random name. Undefined before the first pull. */
  readonly epoch?: unknown;
  /** The number of the last entry that has been taken in. */
  readonly seen: number;
  /** The name of the last log-out that this tab has made or heard of. */
  readonly logOut?: unknown;
}

export const START: Cursor = { seen: 0 };

/** What a tab has to read to catch up. */
export type Reading =
  | { readonly kind: 'changes'; readonly entries: readonly LogEntry[] }
  | { readonly kind: 'all'; readonly event: Pull['event'] };

export async function readLog(
  transaction: Transaction<'readonly'>,
  cursor: Cursor,
): Promise<{ reading: Reading; next: Cursor }> {
  const log = transaction.objectStore('log');
  const isFirstPull = cursor.epoch === undefined;
  const unseen = IDBKeyRange.lowerBound(cursor.seen, true);
  const [epoch, logOut, numbers, entries] = await Promise.all([
    log.get(EPOCH) as Promise<unknown>,
    log.get(LOG_OUT) as Promise<unknown>,
    log.getAllKeys(unseen) as Promise<number[]>,
    isFirstPull ? [] : (log.getAll(unseen) as Promise<LogEntry[]>),
  ]);

  if (epoch !== cursor.epoch) {
    // A database that is new to this tab has numbers of its own.
    const last = await log.openKeyCursor(null, 'prev');
    const next = { epoch, logOut, seen: (last?.key ?? EPOCH) as number };
    return { reading: { kind: 'all', event: isFirstPull ? undefined : 'wiped' }, next };
  }

  const next = { epoch, logOut, seen: numbers.at(-1) ?? cursor.seen };
  const hasGap = numbers.length > 0 && numbers[0] !== cursor.seen + 1;
  if (!hasGap) return { reading: { kind: 'changes', entries }, next };
  return { reading: { kind: 'all', event: logOut === cursor.logOut ? 'missed' : 'cleared' }, next };
}

/** Returns the request for the new entry's number. */
export function addToLog(
  log: IDBObjectStore,
  { seen }: Cursor,
  writer: string,
  { logOut, put, deletes }: Batch,
): IDBRequest<IDBValidKey> {
  if (logOut) log.put(logOut, LOG_OUT);
  if (seen > LOG_LENGTH) log.delete(IDBKeyRange.bound(EPOCH + 1, seen - LOG_LENGTH));
  const clears = logOut !== undefined;
  const entry: LogEntry = { writer, clears, put: [...put.keys()], remove: deletes, release: [] };
  return log.add(entry);
}

/** A tab need not read its own entry, unless another tab's has come before it. */
export function afterOwnWrite(cursor: Cursor, number: IDBValidKey, { logOut }: Batch): Cursor {
  const seen = number === cursor.seen + 1 ? number : cursor.seen;
  return { ...cursor, seen, logOut: logOut ?? cursor.logOut };
}
