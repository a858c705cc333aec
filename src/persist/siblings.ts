import {
  copyPaths,
  type Edit,
  type Handle,
  type PortTransaction,
  rebase,
  type StorePort,
} from '../store/port';
import { editOf, type EntityRecord, WHOLE } from './entity-record';

/** The record with the server's latest word. Of equals, the last. */
export function newestOf<T extends object>(
  port: StorePort<T>,
  records: readonly EntityRecord<T>[],
): EntityRecord<T> {
  const lead = (a: EntityRecord<T>, b: EntityRecord<T>): number =>
    // What an older app wrote may lack what only this version knows.
    (a.original && b.original && +!a.isMigrated - +!b.isMigrated) ||
    port.rules.versionLead(a.original, b.original) ||
    a.at - b.at ||
    +!!a.original - +!!b.original;
  return records.reduce((newest, record) => (lead(record, newest) >= 0 ? record : newest));
}

/**
 * One entity from the records that tabs wrote without seeing each other's: every edit is merged
 * onto `original`, and where two edited one field the later wins. All tabs reach the same result.
 */
export function mergeSiblings<T extends object>(
  port: StorePort<T>,
  tx: PortTransaction<T>,
  handle: Handle,
  records: readonly EntityRecord<T>[],
  original: T | undefined,
): Edit<T> {
  const timeOf = ({ edit }: EntityRecord<T>, field: string | null = WHOLE): number =>
    edit?.times.get(field) ?? 0;
  const edited = records.filter(({ edit }) => edit).sort((a, b) => timeOf(a) - timeOf(b));
  let result: Edit<T> = { original, current: original };
  edited.forEach((record, i) => {
    const later = onto(port, tx, handle, editOf(record), original);
    if (!i || !later.current || !result.current) return (result = later);
    const { value: merged, disputes } = port.rules.merge(original, later.current, result.current);
    const overruled = disputes.filter(([field]) =>
      edited.slice(0, i).some((each) => timeOf(each, field) > timeOf(record, field)),
    );
    const paths = [...(result.conflict?.paths ?? []), ...(later.conflict?.paths ?? [])];
    const conflict = result.conflict ?? later.conflict;
    result = {
      original,
      current: copyPaths(merged, result.current, overruled),
      conflict: conflict && {
        ...conflict,
        paths: [...new Map(paths.map((path) => [JSON.stringify(path), path])).values()],
      },
    };
  });
  return result;
}

function onto<T extends object>(
  port: StorePort<T>,
  tx: PortTransaction<T>,
  handle: Handle,
  edit: Edit<T>,
  original: T | undefined,
): Edit<T> {
  if (port.rules.same(edit.original, original)) return { ...edit, original };
  // A tab may have edited the entity under its temporary id while another was saving it.
  const current =
    edit.current && original ? port.keying.withIdentityOf(edit.current, original) : edit.current;
  return tx.withPolicy(handle, rebase(port.rules, { ...edit, current }, original));
}
