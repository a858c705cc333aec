// This tab's picture of the storage, and what it has yet to write.
//
// | records | known in  | changes noted in | staged by     | into            |
// | ------- | --------- | ---------------- | ------------- | --------------- |
// | entries | `ledger`  | `ledger`         | `entryWriter` | `journalOutbox` |
// | pages   | `shelf`   | `backlog`        | `pageWriter`  | `rowOutbox`     |
// | lists   | `catalog` | `catalog`        | `listWriter`  | `rowOutbox`     |
//
// The journal has an outbox of its own, so that an edit waits for at most one slice of a bulk write.
import type { CachedQuery, CachePort } from '../cache/port';
import { show } from '../errors';
import type { Handle, StorePort } from '../store/port';
import type { Codec } from './codec';
import { Expiries } from './expiries';
import type { Failures } from './failures';
import { EntryWriter } from './journal/entry-writer';
import { Filer } from './journal/filer';
import { Ledger } from './journal/ledger';
import { Pruner } from './journal/pruner';
import { Recorder } from './journal/recorder';
import { KeyMaker } from './keys';
import { Catalog } from './lists/catalog';
import { ListWriter } from './lists/list-writer';
import { Outbox } from './outbox';
import { Backlog } from './rows/backlog';
import { PageWriter } from './rows/page-writer';
import { Removals } from './rows/removals';
import { Shelf } from './rows/shelf';
import type { Scope } from './scope';
import type { Connection } from './storage';

/** Longer than a tab is likely to sleep and then write what it did before. */
const A_DAY = 86_400_000;

export interface MirrorParts<T extends object> {
  readonly port: StorePort<T>;
  readonly cachePort: CachePort<T> | undefined;
  readonly scope: Scope<T>;
  readonly codec: Codec<T>;
  readonly connection: Connection;
  readonly failures: Failures;
}

interface Journal<T extends object> {
  readonly journalOutbox: Outbox;
  readonly ledger: Ledger<T>;
  readonly recorder: Recorder<T>;
  readonly entryWriter: EntryWriter<T>;
  readonly pruner: Pruner<T>;
  readonly filer: Filer<T>;
  readonly expiries: Expiries;
}

interface Rows<T extends object> {
  readonly rowOutbox: Outbox;
  readonly shelf: Shelf;
  readonly removals: Removals<T>;
  readonly backlog: Backlog<T>;
  readonly pageWriter: PageWriter<T>;
}

/** Absent without a cache, and where queries are shared and read on demand. */
interface Lists<T extends object> {
  readonly catalog?: Catalog<T>;
  readonly listWriter?: ListWriter<T>;
}

export interface Mirror<T extends object> extends MirrorParts<T>, Journal<T>, Rows<T>, Lists<T> {
  readonly keys: KeyMaker;
  /** Entities that must not be created from here, each with the reason. */
  readonly withheld: Map<Handle, unknown>;
}

export function createMirror<T extends object>(parts: MirrorParts<T>): Mirror<T> {
  const keys = new KeyMaker();
  const rows = createRows(parts, keys);
  const journal = createJournal(parts, keys, rows.backlog);
  const lists = createLists(parts, keys, rows.rowOutbox);
  return { ...parts, ...journal, ...rows, ...lists, keys, withheld: new Map() };
}

/** Has all that the store and the cache hold written, as for a storage that is empty. */
export function markAllChanged<T extends object>({ recorder, backlog, catalog }: Mirror<T>): void {
  for (const part of [recorder, backlog, catalog]) part?.markAllChanged();
}

function createJournal<T extends object>(
  parts: MirrorParts<T>,
  keys: KeyMaker,
  backlog: Backlog<T>,
): Journal<T> {
  const { port, codec, connection } = parts;
  const outbox = new Outbox();
  const ledger = new Ledger(port);
  const keepsSettled = connection.shareQueries === undefined;
  const refuse = refuserOfEntities(parts);
  const entryWriter = new EntryWriter({ port, ledger, codec, keys, outbox, keepsSettled, refuse });
  const pruner = new Pruner(ledger, keepsSettled ? A_DAY : 0, (handle) => {
    // The tab that wrote the settled entry may have closed before it wrote the page.
    backlog.markChanged(handle);
    entryWriter.drop(handle);
  });
  return {
    journalOutbox: outbox,
    ledger,
    entryWriter,
    pruner,
    recorder: new Recorder(port, ledger, keys.writer),
    filer: new Filer(port, ledger),
    expiries: new Expiries(keys, outbox),
  };
}

function createRows<T extends object>(parts: MirrorParts<T>, keys: KeyMaker): Rows<T> {
  const { port, cachePort, scope, codec, connection } = parts;
  const outbox = new Outbox();
  const shelf = new Shelf();
  const removals = new Removals(port, connection.isLive ? A_DAY : 0);
  const backlog = new Backlog(port, shelf, removals);
  // A shared query holds its own rows.
  const sharesQueries = cachePort !== undefined && connection.shareQueries !== undefined;
  const isFromQuery = (handle: Handle): boolean => !port.facts(handle).isDirect;
  const pageWriter = new PageWriter({
    port,
    shelf,
    backlog,
    removals,
    codec,
    keys,
    outbox,
    skippedRows: () => (sharesQueries ? isFromQuery : scope.skippedRows()),
    refuse: refuserOfEntities(parts),
  });
  return { rowOutbox: outbox, shelf, removals, backlog, pageWriter };
}

function createLists<T extends object>(
  { port, cachePort, scope, codec, connection, failures }: MirrorParts<T>,
  keys: KeyMaker,
  outbox: Outbox,
): Lists<T> {
  if (!cachePort || connection.shareQueries) return {};
  const catalog = new Catalog(cachePort);
  const refuse = ({ key }: CachedQuery<T>, cause: unknown): unknown =>
    failures.refuse(`Query ${show(key)}`, cause);
  const listWriter = new ListWriter({ port, catalog, scope, codec, keys, outbox, refuse });
  return { catalog, listWriter };
}

function refuserOfEntities<T extends object>({
  port,
  failures,
}: MirrorParts<T>): (entity: T, cause: unknown) => unknown {
  return (entity, cause) => failures.refuse(port.keying.describe(entity), cause);
}
