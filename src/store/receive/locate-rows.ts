// A payload is taken in by several short loops rather than one long one. Most of the time goes in
// waiting for memory, and the processor can overlap the waits of a short loop.
import { overlay } from '../merge/fields';
import { checkNesting } from '../state/freeze';
import type { Handle } from '../state/handle-map';
import type { Transaction } from '../state/transaction';
import { parse } from './schema';
import { checkRow } from './validate';

/** How many held rows are fetched from memory together, ahead of their comparison. */
const BLOCK = 64;

/** A payload with one row for each identity, in order. */
export interface LocatedRows<T> {
  readonly handles: Handle[];
  /** It may be the caller's own array. */
  readonly rows: readonly T[];
  /** Where a row stood in the payload, for messages. */
  readonly sourceOf: (index: number) => number;
  /** This handle and those above it were made for this payload. */
  readonly firstNew: Handle;
}

/** Checks each row of a payload and finds its handle. */
export function locateRows<T extends object>(
  tx: Transaction<T>,
  payload: readonly T[],
  isPartial: boolean,
): LocatedRows<T> {
  const { registry, keying } = tx;
  const { schema } = tx.options;
  // A partial row can fit the schema only once the held fields are added.
  const parsed = schema && !isPartial ? new Array<T>(payload.length) : undefined;
  const rows = parsed ?? payload;
  const keys = new Array<unknown>(payload.length);
  for (let i = 0; i < payload.length; i++) {
    checkRow(payload[i], i);
    if (parsed) parsed[i] = parse(schema, payload[i], i);
    keys[i] = keying.check(rows[i], i);
  }

  const firstNew = registry.nextHandle;
  const repeats = new Map<number, number>();
  const handles = registry.registerPayload(keys, (index, earlier) => repeats.set(index, earlier));
  const located = { handles, rows, firstNew, sourceOf: (index: number) => index };
  return repeats.size ? withoutRepeats(tx, located, repeats, isPartial) : located;
}

/** Of the rows with one identity, the last stands, unless its version is lower. */
function withoutRepeats<T extends object>(
  tx: Transaction<T>,
  { handles, rows: all, firstNew }: LocatedRows<T>,
  repeats: ReadonlyMap<number, number>,
  isPartial: boolean,
): LocatedRows<T> {
  const rows: T[] = [];
  const sources: number[] = [];
  all.forEach((row, source) => {
    const index = repeats.get(source) ?? rows.length;
    const earlier = rows.at(index);
    if (tx.rules.versionLead(row, earlier) < 0) return;
    sources[index] = source;
    rows[index] = isPartial ? overlay(earlier, row) : row;
    // The key may be the row that lost, which stays the caller's to change.
    if (earlier && handles[index] >= firstNew) {
      tx.registry.renewKey(handles[index], tx.keying.keyOf(row));
    }
  });
  return { handles, rows, firstNew, sourceOf: (index) => sources[index] };
}

/**
 * Stores the whole rows that are plainly new, and passes over those plainly unchanged. Returns the
 * indexes of the few that are left to merge in.
 */
export function storePlainRows<T extends object>(
  tx: Transaction<T>,
  { handles, rows, sourceOf, firstNew }: LocatedRows<T>,
): number[] {
  const { rules } = tx;
  const left: number[] = [];
  const held = new Array<T | undefined>(Math.min(BLOCK, rows.length));
  for (let i = 0; i < rows.length; i++) {
    const handle = handles[i];
    if (i % BLOCK === 0 && firstNew > 0) readCleanValues(tx, handles, i, held);
    if (handle >= firstNew) {
      checkNesting(rows[i], sourceOf(i));
      tx.insert(handle, rows[i]);
    } else if (!rules.same(held[i % BLOCK], rows[i])) {
      left.push(i);
    } else if (rules.hasVersion && rules.versionLead(rows[i], tx.original(handle)) > 0) {
      left.push(i);
    }
  }
  // Only now, so that a payload that is refused is left as it came.
  for (let i = 0; tx.freezes && i < rows.length; i++) {
    if (handles[i] >= firstNew) tx.prepare(rows[i], sourceOf(i));
  }
  return left;
}

/**
 * Fills `into` with the values of the handles from `start` on, or undefined for an entity that is
 * gone, edited or being saved. A payload in a new order finds its held rows all over memory. These
 * loops wait for many at once, where the comparison would wait for each in turn.
 */
function readCleanValues<T extends object>(
  { values, edits, saves }: Transaction<T>,
  handles: readonly Handle[],
  start: number,
  into: (T | undefined)[],
): void {
  const count = Math.min(into.length, handles.length - start);
  for (let i = 0; i < count; i++) into[i] = values.get(handles[start + i]);
  for (let i = 0; i < count; i++) {
    const handle = handles[start + i];
    if (!into[i] || edits.get(handle) || saves.get(handle)) into[i] = undefined;
  }
}
