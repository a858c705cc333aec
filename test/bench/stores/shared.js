import { deepEqual } from 'fast-equals';

export const TOP = 50;
export const TOWN = 10_000;
export const isTown = ({ population }) => population >= TOWN;
export const byPopulation = (a, b) => b.population - a.population;
export const topOf = (rows) => rows.filter(isTown).sort(byPopulation).slice(0, TOP);

/** The diff in front of a store that has none. `ids` are the ones that it holds. */
export function diff(rows, ids, get, equals = deepEqual) {
  const [added, modified, seen] = [[], [], new Set()];
  for (const row of rows) {
    const held = get(row.cityId);
    seen.add(row.cityId);
    if (!held) added.push(row);
    else if (!equals(held, row)) modified.push(row);
  }
  const removed = [];
  for (const id of ids) if (!seen.has(id)) removed.push(id);
  return { added, modified, removed, count: added.length + modified.length + removed.length };
}

/** Answers one request with the rows that it was given, and does not keep them alive. */
export function createServer() {
  const replies = [];
  return { serve: (rows) => replies.push(rows), fetch: async () => replies.pop() };
}
