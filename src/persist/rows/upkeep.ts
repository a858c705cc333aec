// To take in pages writes nothing, or tabs would answer each other for ever. These are the exceptions,
// in which a pull shows that the pages are wrong, or may become so.
import type { Handle, StorePort } from '../../store/port';
import { kindOf } from '../keys';
import { isNewer, type ServerRow } from '../server-row';
import type { Backlog } from './backlog';
import type { Rows } from './rows';
import type { Page } from './shelf';

/** Takes off the shelf the pages that another tab has deleted or replaced, and returns them. */
export function forgetPages<T extends object>(
  { shelf, backlog }: Rows<T>,
  deletes: readonly string[],
): Page[] {
  // A page of format 1 is many records, and is about to be written anew whatever has become of one.
  const pages = deletes
    .filter((recordKey) => kindOf(recordKey) === 'page')
    .flatMap((recordKey) => shelf.pageOf(recordKey) ?? []);
  for (const page of pages) backlog.noteReplacedElsewhere(page);
  return pages;
}

/** The other tab may have left rows out of the new pages only to save room, while this one needs them. */
export function keepNeededRows<T extends object>(
  port: StorePort<T>,
  { backlog, removals }: Rows<T>,
  forgotten: readonly Page[],
): void {
  const isRemoved = (handle: Handle): boolean =>
    (removals.asRow(handle)?.facts.asOf ?? 0) > port.facts(handle).asOf;
  const isInUse = (handle: Handle): boolean =>
    port.retainersOf(handle) > 0 || port.facts(handle).isDirect;
  const handles = forgotten.flatMap((page) => page.handles);
  backlog.markNeeded(
    handles.filter((each) => port.original(each) && isInUse(each) && !isRemoved(each)),
  );
}

/** For a page that is not on the shelf yet. It is replaced if it shares rows or has old removals. */
export function tidyAtRestore<T extends object>(
  { shelf, backlog, removals }: Rows<T>,
  page: Page,
): void {
  const inOtherPages = page.handles.filter((handle) => shelf.pagesWith(handle).length > 0);
  for (const handle of inOtherPages) backlog.markChanged(handle);
  const hasExpired = page.removals.some((removal) => removals.isExpired(removal));
  if (inOtherPages.length > 0 || hasExpired) backlog.markOutdated(page);
}

/** If a row differs from what a new page says, one of its pages may later be left with the older value. */
export function noteDisagreement<T extends object>(
  { rules }: StorePort<T>,
  backlog: Backlog<T>,
  handle: Handle,
  known: ServerRow<T>,
  paged: ServerRow<T>,
): void {
  if (known.row && !rules.same(known.row, paged.row)) backlog.markDiverging(handle);
}

/** Has the pages written anew if this tab knows of a newer row than they do. */
export function correctIfBehind<T extends object>(
  { rules }: StorePort<T>,
  backlog: Backlog<T>,
  handle: Handle,
  own: ServerRow<T>,
  paged: ServerRow<T>,
): void {
  if (!isNewer(rules, own, paged) || rules.same(own.row, paged.row)) return;
  backlog.markChanged(handle);
  if (paged.row && !own.row) backlog.markRemoved(paged.row, own.facts.asOf);
}
