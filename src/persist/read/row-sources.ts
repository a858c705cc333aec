// What this tab and the pages each say of an entity's row. Its entries may yet have a newer one.
import type { Handle } from '../../store/port';
import type { Mirror } from '../mirror';
import { heldRow, newest, type ServerRow } from '../server-row';
import type { FiledPull } from './intake';
import { afterEarlierRuns, type Restore } from './restore';

export interface RowSources<T> {
  /** This tab's row, with a time that compares with the stored ones. */
  readonly own: ServerRow<T>;
  /** Its row in the new pages, or else the removal that any page knows of. */
  readonly paged: ServerRow<T> | undefined;
  readonly newerOfBoth: ServerRow<T>;
}

export function rowSourcesOf<T extends object>(
  mirror: Mirror<T>,
  filedPull: FiledPull<T>,
  restore: Restore | undefined,
  handle: Handle,
): RowSources<T> {
  const { port, rows } = mirror;
  const paged = filedPull.paged.get(handle) ?? rows.removals.asRow(handle);
  // An entity that has just taken its real key has no row yet, but its duplicate may have had one.
  const held = filedPull.filed.swapped.get(handle) ?? heldRow(port, handle);
  const own = restore
    ? afterEarlierRuns(port, handle, held, storedRows(mirror, handle, paged), restore)
    : held;
  return { own, paged, newerOfBoth: paged ? newest(port.rules, paged, own) : own };
}

function storedRows<T extends object>(
  { journal }: Mirror<T>,
  handle: Handle,
  paged: ServerRow<T> | undefined,
): ServerRow<T>[] {
  const rows = paged ? [paged] : [];
  journal.ledger.entriesOf(handle).forEach(({ server }) => rows.push(server));
  return rows;
}
