// A page of server rows as a storage holds it.
import type { Facts, StorePort, Tick } from '../../store/port';
import { type Decoded, expectSound, readEntity, readIdentity, type StoredIdentity } from '../codec';
import { readFacts, type ServerRow, storedFacts } from '../server-row';

/** That the server has removed an entity. It keeps an older copy in another tab from coming back. */
export interface Removal {
  readonly key: unknown;
  readonly identity: StoredIdentity;
  readonly asOf: Tick;
}

export interface PageContent<T> {
  /** Pages are read in this order, which keeps the store's. A page's successors inherit it. */
  readonly position: number;
  readonly rows: readonly ServerRow<T>[];
  readonly removals: readonly Removal[];
}

interface StoredPage {
  readonly position: number;
  readonly rows: readonly unknown[];
  /** How many rows in a row have the same facts, and those facts. */
  readonly facts: readonly (readonly [count: number, facts: unknown])[];
  readonly removals: readonly (readonly [identity: StoredIdentity, asOf: Tick])[];
}

export function storedPageOf<T>({ position, rows, removals }: PageContent<T>): StoredPage {
  const runs: [number, Facts][] = [];
  for (const { facts } of rows) {
    const last = runs.at(-1);
    if (last?.[1] === facts) last[0]++;
    else runs.push([1, facts]);
  }
  return {
    position,
    rows: rows.map(({ row }) => row),
    facts: runs.map(([count, facts]) => [count, storedFacts(facts)]),
    removals: removals.map(({ identity, asOf }) => [identity, asOf]),
  };
}

/** Throws unless the data is a page. A row that is not usable is left out, and `onFault` is told. */
export function readPage<T extends object>(
  port: StorePort<T>,
  decoded: Decoded<T>,
  onFault: (cause: unknown) => void,
): PageContent<T> {
  const { position, rows: stored, facts: runs, removals } = decoded.data as unknown as StoredPage;
  const { isOfOlderApp } = decoded;
  expectSound(Number.isFinite(position) && [stored, runs, removals].every(Array.isArray), 'a page');
  const counts = runs.map(([count]) => count);
  const isCount = (count: number): boolean => Number.isInteger(count) && count > 0;
  expectSound(
    counts.every(isCount) && counts.reduce((a, b) => a + b, 0) === stored.length,
    'a page',
  );

  const rows: ServerRow<T>[] = [];
  let start = 0;
  for (const [count, ofRun] of runs) {
    const facts = readFacts(ofRun);
    for (const each of stored.slice(start, start + count)) {
      try {
        rows.push({ row: readEntity(port, decoded, each), facts, isOfOlderApp });
      } catch (cause) {
        onFault(cause);
      }
    }
    start += count;
  }
  return {
    position,
    rows,
    removals: removals.map(([identity, asOf]) => {
      expectSound(Number.isFinite(asOf), 'a page');
      return { key: readIdentity(port, decoded, identity), identity, asOf };
    }),
  };
}
