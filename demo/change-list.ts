import type { ChangeSet } from 'samekey';
import { type City, FIELDS } from './city';
import { element, listItem, showValue } from './page';

const MOST_OF_A_KIND = 20;

function describe(before: City, after: City): string {
  const fields = FIELDS.filter((field) => before[field] !== after[field]);
  const steps = fields.map((field) => `${showValue(before[field])} → ${showValue(after[field])}`);
  if (!steps.length) return `${after.name}: a new revision`;
  return `${fields.includes('name') ? '' : `${after.name}: `}${steps.join(', ')}`;
}

export function summarise({ added, modified, removed }: ChangeSet<City>): string {
  return `${showValue(added.length)} added, ${showValue(modified.length)} modified, ${showValue(removed.length)} removed`;
}

/** Serves for a refetch's diff and for the pending edits alike, as both are change sets. */
export function showChanges(id: string, { added, modified, removed }: ChangeSet<City>): void {
  const some = <V>(list: readonly V[]): V[] => list.slice(0, MOST_OF_A_KIND);
  element(id).replaceChildren(
    ...some(added).map(({ name }) => listItem('added', name)),
    ...some(removed).map(({ name }) => listItem('removed', name)),
    ...some(modified).map(({ before, after }) => listItem('modified', describe(before, after))),
  );
}
