import type { Cache } from '../cache';
import { type CachedQuery, type CachePort, portsOf } from '../cache/port';
import { fail, reasonOf, SamekeyError } from '../errors';
import type { Fields } from '../identity/kind';
import type { Store } from '../store';
import {
  type Edit,
  type Handle,
  HandleMap,
  overlay,
  type PortTransaction,
  rebase,
  type ShownState,
  type StorePort,
  type Version,
} from '../store/port';
import { Codec, type DataOptions } from './codec';
import { editOf, entityOf, type EntityRecord, readEntityRecord, recordOf } from './format-1';
import {
  adoptResult,
  handlesOf,
  identitiesOf,
  type QueryRecord,
  queryRecordOf,
  readQueryRecord,
} from './query-record';
import { Scope } from './scope';

/** A store, and its cache's queries, as JSON that is safe inside a `<script>` element. */
export function dehydrate<T extends object>(store: Store<T>, cache?: Cache<T>): string {
  const { port, cachePort } = portsOf(store, cache);
  const handles = new Set<Handle>();
  for (const map of [port.state().values, port.state().edits]) {
    map.forEach((_, handle) => handles.add(handle));
  }
  const scope = new Scope(cachePort, undefined);
  const isSkipped = scope.skippedRows();
  const queries = [...(cachePort?.queries() ?? [])].filter(
    (query) => query.result && !scope.skips(query),
  );
  try {
    return new Codec({}).encode(1, {
      entities: [...handles]
        .filter((handle) => !isSkipped(handle))
        .map((handle) => recordOf(port, handle)),
      queries: queries.map((query) => ({
        ...queryRecordOf(query, identitiesOf(port, query)),
        ...(query.options.replace === true && { replaces: true }),
      })),
    });
  } catch (cause) {
    fail('INVALID_ARGUMENT', `The store holds what cannot be sent: ${reasonOf(cause)}`, cause);
  }
}

/** Takes in what `dehydrate` gave, at once. Whatever the store has learned since is kept. */
export function hydrate<T extends object>(
  text: string,
  store: Store<T>,
  cache?: Cache<T>,
  options: Pick<DataOptions<NoInfer<T>>, 'revive'> = {},
): void {
  const { port, cachePort } = portsOf(store, cache);
  const { entities, queries } = read(port, text, options);
  port.transact((tx) => {
    const handles = entities.map((record) => tx.register(port.keying.keyOf(entityOf(record))));
    const lists = cachePort ? queries.map((record) => listOf(cachePort, record)) : [];
    const outdated = onlyInOutdated(lists);
    entities.forEach((record, i) => {
      const handle = handles[i];
      if (outdated.has(handle) && !record.direct && !port.original(handle)) return;
      hydrateRow(port, tx, handle, record);
      hydrateEdit(port, tx, handle, record);
      if (record.direct) tx.makeDirect(handle);
    });
    if (cachePort) {
      for (const list of lists) hydrateList(cachePort, tx, list);
      for (const handle of handles) cachePort.spareIfUnlisted(handle);
    }
    tx.setRendered(() => renderedState(port, handles, entities));
  });
}

/** A dehydrated query, beside the cache's own. */
interface List<T extends object> {
  readonly record: QueryRecord;
  readonly query: CachedQuery<T>;
  readonly listed: readonly Handle[];
  /** Whether the cache has a result that is at least as new. */
  readonly isOutdated: boolean;
}

function listOf<T extends object>(cachePort: CachePort<T>, record: QueryRecord): List<T> {
  const query = cachePort.queryFor(record.key);
  const isOutdated = !!query.result && !isAfter(record.result.updatedAt, query.result.updatedAt);
  return { record, query, isOutdated, listed: handlesOf(cachePort.store, record) };
}

/** A row that only an outdated list names has left that list since, or the server. */
function onlyInOutdated<T extends object>(lists: readonly List<T>[]): Set<Handle> {
  const handles = new Set(lists.flatMap(({ isOutdated, listed }) => (isOutdated ? listed : [])));
  for (const { listed } of lists.filter(({ isOutdated }) => !isOutdated)) {
    for (const handle of listed) handles.delete(handle);
  }
  return handles;
}

function hydrateList<T extends object>(
  cachePort: CachePort<T>,
  tx: PortTransaction<T>,
  { record, query, listed, isOutdated }: List<T>,
): void {
  if (!isOutdated) {
    removeUnlisted(cachePort.store, tx, query, record, listed);
    adoptResult(cachePort, tx, query, record, listed);
  }
  cachePort.setRendered(query, record.result, listed);
}

function read<T extends object>(
  port: StorePort<T>,
  text: string,
  { revive }: DataOptions<T>,
): { entities: EntityRecord<T>[]; queries: QueryRecord[] } {
  try {
    const decoded = new Codec({ revive }).decode(1, text);
    const { entities, queries } = decoded.data as Record<string, Fields[]>;
    return {
      entities: entities.map((data) => readEntityRecord(port, decoded, data)),
      queries: queries.map((data) => readQueryRecord(decoded, port.keying.isOpaque, data)),
    };
  } catch (cause) {
    const code = cause instanceof SamekeyError ? cause.code : 'UNREADABLE_DATA';
    fail(code, `hydrate takes the text that dehydrate gave. ${reasonOf(cause)}`, cause);
  }
}

/** A time in the future comes from a clock that is ahead of ours, and proves nothing. */
function isAfter(time: number, other: number): boolean {
  return time > other && time <= Date.now();
}

function hydrateRow<T extends object>(
  port: StorePort<T>,
  tx: PortTransaction<T>,
  handle: Handle,
  record: EntityRecord<T>,
): void {
  const held = port.original(handle);
  const { original } = record;
  const lead = port.rules.versionLead(original, held);
  const isNews = lead ? lead > 0 : !held || isAfter(record.at, port.facts(handle).receivedAt);
  // As the answer to a request older than any that is open.
  const row = original && (held ? original : port.withNewer(handle, original, 0));
  if (row && isNews) {
    tx.applyRow(handle, record.whole ? row : overlay(held, row));
    tx.setFacts([handle], {
      asOf: Math.min(record.at, Date.now()),
      receivedAt: record.at,
      ...(record.whole && { fetchedAt: record.at, isWhole: true }),
    });
  } else if (row && held && !port.facts(handle).isWhole) {
    tx.applyRow(handle, overlay(row, held));
  }
}

/** An edit that the store has already is the user's later word. */
function hydrateEdit<T extends object>(
  port: StorePort<T>,
  tx: PortTransaction<T>,
  handle: Handle,
  record: EntityRecord<T>,
): void {
  if (!record.edit || port.edit(handle) || port.isInFlight(handle)) return;
  const edit = editOf(record);
  const original = port.original(handle);
  if (port.rules.same(edit.original, original)) tx.write(handle, { ...edit, original });
  else tx.write(handle, tx.withPolicy(handle, rebase(port.rules, edit, original)));
}

/** As after a refetch of a query with `replace`, but what the store has heard of since stays. */
function removeUnlisted<T extends object>(
  port: StorePort<T>,
  tx: PortTransaction<T>,
  query: CachedQuery<T>,
  { result, replaces }: QueryRecord,
  listed: readonly Handle[],
): void {
  const replace = query.isOpened ? query.options.replace : replaces;
  if (!replace || result.paging.next !== undefined) return;
  const { values, edits } = port.state();
  const candidates = new Set(replace === 'listed' ? query.handles : []);
  for (const map of replace === 'listed' ? [] : [values, edits]) {
    map.forEach((_, handle) => candidates.add(handle));
  }
  for (const handle of listed) candidates.delete(handle);

  const gone = [...candidates].filter((handle) => {
    const original = port.original(handle);
    const isOlder = isAfter(result.updatedAt, port.facts(handle).receivedAt);
    return original && isOlder && (typeof replace !== 'function' || replace(original));
  });
  tx.receiveRemovals(gone, port.now());
}

/** Exactly what the server rendered, for React to hydrate against. */
function renderedState<T extends object>(
  port: StorePort<T>,
  handles: Handle[],
  records: EntityRecord<T>[],
): ShownState<T> {
  const copy = <V>(version: Version<V> | undefined): HandleMap<V> => {
    const map = new HandleMap<V>();
    version?.forEach((value, handle) => map.set(handle, value));
    return map;
  };
  const values = copy(port.rendered()?.values);
  const edits = copy<Edit<T>>(port.rendered()?.edits);
  records.forEach((record, i) => {
    const edit = editOf(record);
    const shown = port.current(handles[i]);
    values.set(handles[i], port.rules.same(shown, edit.current) ? shown : edit.current);
    edits.set(handles[i], record.edit && edit);
  });
  return { values: values.version(), edits: edits.version() };
}
