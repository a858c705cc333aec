import type { Cache } from '../../cache';
import { portsOf } from '../../cache/port';
import { fail, reasonOf, SamekeyError } from '../../errors';
import type { Fields } from '../../identity/kind';
import type { Store } from '../../store';
import {
  type Edit,
  type Handle,
  HandleMap,
  type ShownState,
  type StorePort,
  type Version,
} from '../../store/port';
import { Codec, type DataOptions } from '../codec';
import { editOf, entityOf, type EntityRecord, readEntityRecord } from '../format-1';
import { type QueryRecord, readQueryRecord } from '../query-record';
import { hydrateEdit, hydrateRow } from './hydrate-entity';
import { hydrateList, listOf, onlyInOutdated } from './hydrate-list';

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
