import { distinctUntilChanged, map, skipWhile } from 'rxjs';
import {
  byHandle,
  type Frame,
  HandleMap,
  memo,
  observe,
  rowsOf,
  type Trigger,
} from '../../store/port';
import type { EntityQuery } from '../cache';
import { queryKind } from './members';
import type { QueryReader } from './reader';

/** Stands for the item until the store or the server has anything to say. */
const UNKNOWN = /* @__PURE__ */ Symbol();

function identityOf(reader: QueryReader<object>): unknown {
  return reader.entry().key[1];
}

/** The server may have answered under another identity than was asked for, such as `'me'`. */
function itemOf(reader: QueryReader<object>): object | undefined {
  const { store } = reader;
  return store.state().values.get(store.findKey(identityOf(reader))) ?? reader.items()[0];
}

/** Hears of the query, and of its entity from before the query lists it. */
function triggerOf(reader: QueryReader<object>): Trigger {
  const { store } = reader;
  const triggers = [store.entityTrigger(identityOf(reader)), reader.trigger('items')];
  return {
    notifier: store.notifier,
    listen(listener) {
      const stops = triggers.map((trigger) => trigger.listen(listener));
      return () => stops.forEach((stop) => stop());
    },
  };
}

function frameOf(reader: QueryReader<object>, item: object | undefined): Frame<object> {
  const shown = new HandleMap<object>();
  if (item) shown.set(reader.store.source.handleOf(item), item);
  const members = shown.version();
  return { members, order: byHandle, rows: () => rowsOf(members) };
}

const create = /* @__PURE__ */ queryKind({
  values: {
    item: itemOf,
    state: (reader) => reader.state(),
  },
  parts: {
    item$: (reader) =>
      observe(
        triggerOf(reader),
        () => itemOf(reader) ?? (reader.result() ? undefined : UNKNOWN),
      ).pipe(
        skipWhile((item) => item === UNKNOWN),
        map((item) => (item === UNKNOWN ? undefined : item)),
        distinctUntilChanged(),
      ),
    state$: (reader) => reader.observeState(() => reader.state()),
    load: (reader) => reader.asking('load', () => itemOf(reader)),
    refetch: (reader) => reader.asking('refetch', () => itemOf(reader)),
    invalidate: (reader) => () => reader.invalidate(),
  },
  source(reader) {
    const frame = memo(
      () => itemOf(reader),
      (item) => frameOf(reader, item),
    );
    return reader.sourceOver(triggerOf(reader), frame);
  },
});

/** As a source, it is a list of one row or none. */
export function createEntityQuery<T extends object>(reader: QueryReader<T>): EntityQuery<T> {
  return create(reader) as EntityQuery<T>;
}
