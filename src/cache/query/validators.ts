// A 304 vouches only for the body that its validators came with. The cache does not keep that body,
// but the store's originals, which saves, pushes and other queries change. So a result keeps a
// digest of its rows, and its validators count only while the originals still have that digest.
import type { Handle, StorePort, Tick } from '../../store/port';
import type { Freshness } from '../fetcher';
import { digestOf } from './digest';
import type { QueryData } from './query-data';

export function trustedValidators<T extends object>(
  store: StorePort<T>,
  { result, rows }: QueryData<T>,
): Freshness['validators'] {
  if (result?.digest === undefined) return undefined;
  const holds = digestOfOriginals(store, rows.list.handles) === result.digest;
  return holds ? result.validators : undefined;
}

/** The digest of rows that were just received. Undefined if the store held on to anything newer. */
export function digestOfResponse<T extends object>(
  store: StorePort<T>,
  rows: readonly T[],
  handles: readonly Handle[],
  askedAt: Tick,
): number | undefined {
  const hasRepeats = rows.length !== handles.length;
  const wasTaken = (row: T, index: number): boolean => {
    const handle = hasRepeats ? store.source.handleOf(row) : handles[index];
    const original = store.original(handle);
    if (!original) return false;
    // Only then are the two compared, as a schema or `partial` makes them differ anyway.
    const hasRival =
      store.hasNewer(handle, askedAt) ||
      store.hasUnansweredSave(handle) ||
      store.rules.versionLead(row, original) < 0;
    return !hasRival || store.rules.same(row, original);
  };
  try {
    return rows.every(wasTaken) ? digestOfOriginals(store, handles) : undefined;
  } catch {
    // The app's `version` or `equals` cannot read a row that its schema has not parsed.
    return undefined;
  }
}

function digestOfOriginals<T extends object>(
  store: StorePort<T>,
  handles: readonly Handle[],
): number | undefined {
  return digestOf(handles.map((handle) => store.original(handle)).filter((row) => !!row));
}
