import type { Handle, Version } from './handle-map';
import type { Trigger } from './notifier';

export interface Row<T> {
  readonly handle: Handle;
  readonly value: T;
}

/** An ordered set of rows at one moment. A source gives the same frame until something changes. */
export interface Frame<T> {
  readonly members: Version<T>;
  /** A total order. It is another function whenever rows that did not change may have moved. */
  readonly order: (a: Row<T>, b: Row<T>) => number;
  /** All members, in order, in an array that is the caller's to keep. */
  rows(): Row<T>[];
}

/** What stores, queries, views and joins have in common. All of them are pulled, never pushed. */
export interface Source<T> extends Trigger {
  readonly frame: () => Frame<T>;
  /** Reads as of what the server rendered, in each store that this source draws on. */
  readonly asRendered: <V>(read: () => V) => V;
  /** Whether a load or a save is under way, in a query or a store that this source draws on. */
  readonly isBusy: () => boolean;
  /** Negative for an item that the store does not know. */
  handleOf(item: T): Handle;
  /** Has every listener read again, once any open batch has ended. */
  refresh(): void;
  seal<V>(value: V): V;
}

export function byHandle(a: Row<unknown>, b: Row<unknown>): number {
  return a.handle - b.handle;
}

export function sameRow(a: Row<unknown>, b: Row<unknown>): boolean {
  return a.handle === b.handle && a.value === b.value;
}

export function rowsOf<T>(members: Version<T>): Row<T>[] {
  const rows: Row<T>[] = [];
  members.forEach((value, handle) => rows.push({ handle, value }));
  return rows;
}
