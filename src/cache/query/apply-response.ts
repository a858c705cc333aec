import { deepEqual } from '../../identity/equal';
import {
  type Handle,
  NO_HANDLE,
  type PortTransaction,
  type StorePort,
  type Tick,
} from '../../store/port';
import type { Loaded } from '../fetch/loaders';
import type { Result } from '../result';
import type { QueryData } from './query-data';
import { digestOfResponse } from './validators';

export interface Arrival {
  readonly askedAt: Tick;
  readonly receivedAt: number;
  /** Whether the response is only the next page. */
  readonly appends: boolean;
  /** Whether the query was invalidated while the request was out. */
  readonly isOutdated: boolean;
}

/** Puts a response's rows into the store, and makes it the query's result. */
export function applyResponse<T extends object>(
  store: StorePort<T>,
  tx: PortTransaction<T>,
  data: QueryData<T>,
  loaded: Loaded<T>,
  { askedAt, receivedAt, appends, isOutdated }: Arrival,
): void {
  const { result, options } = data;
  const { unchanged, ...freshness } = loaded.freshness;
  const renewed = { ...freshness, askedAt, updatedAt: receivedAt, isInvalid: isOutdated };
  if (unchanged && result) {
    const { paging, meta, digest } = result;
    return confirm(store, tx, data, { ...renewed, paging, meta, digest }, askedAt);
  }

  // Only a complete list can say what is missing.
  const replace = !appends && loaded.paging.next === undefined && options.replace;
  const handles = tx.receive(loaded.rows, {
    replace: replace !== 'listed' && replace,
    partial: options.partial,
    askedAt,
    receivedAt,
  });
  const gone = (loaded.goneKeys ?? []).map((key) =>
    store.findKey(key) === NO_HANDLE ? tx.register(key) : store.findKey(key),
  );
  tx.receiveRemovals(replace === 'listed' ? listedAndMissing(data, handles) : gone, askedAt);

  // A page may bring a row that has been removed since it was asked for.
  const hasShifted = loaded.paging.next !== undefined && !handles.every((h) => store.original(h));
  const paging = hasShifted ? { ...loaded.paging, hasShifted } : loaded.paging;
  const keepsMeta = (appends && loaded.meta === undefined) || deepEqual(loaded.meta, result?.meta);
  const meta = keepsMeta ? result?.meta : loaded.meta;
  if (appends && result) return data.appendList({ ...result, paging, meta }, handles);

  const digest = freshness.validators && digestOfResponse(store, loaded.rows, handles, askedAt);
  // With `includes`, that alone decides about edited rows.
  const listed = options.includes
    ? handles
    : withRemovedUnderEdit(store, data.rows.list.handles, handles);
  data.setList(tx, { ...renewed, paging, meta, digest }, listed, askedAt);
}

/** Whether the user has edited a row that the server removed, and has yet to decide about it. */
export function isRemovedUnderEdit<T extends object>(store: StorePort<T>, handle: Handle): boolean {
  const edit = store.edit(handle);
  return !!edit?.conflict && !edit.original;
}

/** A 304 says all that its body would: also that the rows which are not in it are not there. */
function confirm<T extends object>(
  store: StorePort<T>,
  tx: PortTransaction<T>,
  data: QueryData<T>,
  result: Result,
  askedAt: Tick,
): void {
  const { replace } = data.options;
  const { list } = data.rows;
  if (replace && replace !== 'listed') {
    const absent = new Set<Handle>();
    const check = (_: unknown, handle: Handle): void => {
      const original = list.has(handle) ? undefined : store.original(handle);
      if (original && (replace === true || replace(original))) absent.add(handle);
    };
    store.state().values.forEach(check);
    store.state().edits.forEach(check);
    tx.receiveRemovals([...absent], askedAt);
  }
  data.setList(tx, result, list.handles, askedAt);
}

/** A row that `includes` has seen leave is missing for that reason, and was not deleted. */
function listedAndMissing<T extends object>({ rows }: QueryData<T>, handles: Handle[]): Handle[] {
  const present = new Set(handles);
  return rows.list.handles.filter((handle) => !present.has(handle) && !rows.hasLeft(handle));
}

/** Keeps such rows in their old places, as the user could not otherwise get at the conflict. */
export function withRemovedUnderEdit<T extends object>(
  store: StorePort<T>,
  old: readonly Handle[],
  handles: readonly Handle[],
): readonly Handle[] {
  const kept = new Set<Handle>();
  store.state().edits.forEach((_, handle) => {
    if (isRemovedUnderEdit(store, handle) && store.retainersOf(handle)) kept.add(handle);
  });
  if (!kept.size) return handles;

  for (const handle of handles) kept.delete(handle);
  const merged = [...handles];
  old.forEach((handle, rank) => {
    if (kept.has(handle)) merged.splice(rank, 0, handle);
  });
  return merged;
}
