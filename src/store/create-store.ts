import { mergeMap } from 'rxjs';
import { type ChangeSet, sameChanges, sameItems } from '../collections/change-set';
import { demand } from '../errors';
import { createPort, type StoreParts } from './create-port';
import { add, applyChanges, remove, resolve, revert, update, upsert } from './edit/edits';
import { conflictsOf, dirtyFields, pendingOf } from './edit/pending';
import { publish } from './internals';
import { type ReceiveOptions, receiveRemovedRefs, receiveRows } from './receive/receive-rows';
import { RequestOrder } from './receive/request-order';
import { save } from './save/save';
import { sameSaveState, type SaveState, SaveStates } from './save/save-state';
import { changeStreamOf } from './state/change-stream';
import { Core } from './state/core';
import type { Handle } from './state/handle-map';
import type { Ref } from './state/keying';
import type { Trigger } from './state/notifier';
import { memo, observe } from './state/observe';
import type { StoreOptions } from './state/options';
import { Snapshots } from './state/snapshots';
import type { Transaction } from './state/transaction';
import { Watchers } from './state/watchers';
import type { Store } from './store';

/** Creates an empty store whose entities are told apart by `options.identity`. */
export function createStore<T extends object>(options: StoreOptions<T>): Store<T> {
  const core = new Core(options);
  const { notifier, values, edits } = core;
  const order = new RequestOrder<T>(core.registry, core.ticks);
  const watchers = new Watchers(core);
  const saveStates = new SaveStates(core);
  const parts: StoreParts<T> = { core, order, watchers, saveStates, participants: new Set() };
  const snapshots = new Snapshots(core);
  const changes$ = changeStreamOf(core);
  const pending = pendingOf(core);
  const conflicts = conflictsOf(core);

  const get = (ref: Ref<T>): T | undefined => core.shown.values.get(core.find(ref));
  const isDirty = (ref?: Ref<T>): boolean =>
    ref === undefined ? edits.size > 0 : edits.get(core.find(ref)) !== undefined;
  const fieldsOf = (ref: Ref<T>): (keyof T & string)[] =>
    dirtyFields(core.rules, core.shown.edits.get(core.find(ref))) as (keyof T & string)[];
  const saveState = (ref?: Ref<T>): SaveState =>
    ref === undefined ? saveStates.overall() : saveStates.of(core.find(ref));
  const triggerOf = (ref?: Ref<T>): Trigger =>
    ref === undefined ? notifier : watchers.entity(ref);

  const write = <R>(writes: (tx: Transaction<T>) => R): R => {
    let result: R | undefined;
    core.transact((tx) => {
      result = writes(tx);
      demand(!(result instanceof Promise), 'A batch must be synchronous', 'an async function');
    });
    return result as R;
  };
  const changesOf = (writes: (tx: Transaction<T>) => void): ChangeSet<T> => {
    const readChanges = core.transact(writes);
    return readChanges();
  };
  const writeEntity = (writes: (tx: Transaction<T>) => Handle): T =>
    write((tx) => tx.current(writes(tx)) as T);

  const store: Store<T> = {
    get size() {
      return values.size;
    },
    get,
    get$: (ref) => observe(watchers.entity(ref), () => get(ref)),
    has: (ref) => get(ref) !== undefined,
    toArray: () => values.toArray(),
    [Symbol.iterator]: () => values.toArray().values(),

    receive: (rows: Iterable<Partial<T>>, { replace, partial }: ReceiveOptions<T> = {}) =>
      changesOf((tx) => receiveRows(tx, order, rows as Iterable<T>, { replace, partial })),
    receiveRemoved: (refs) => changesOf((tx) => receiveRemovedRefs(tx, order, refs)),

    add: (entity) => writeEntity((tx) => add(tx, entity)),
    upsert: (entity) => writeEntity((tx) => upsert(tx, entity)),
    update: (ref, change, how) => writeEntity((tx) => update(tx, ref, change, how?.base)),
    remove: (ref) => write((tx) => remove(tx, ref)),
    batch: (writes) => write(() => writes()),

    changes$,
    added$: changes$.pipe(mergeMap(({ added }) => added)),
    modified$: changes$.pipe(mergeMap(({ modified }) => modified)),
    removed$: changes$.pipe(mergeMap(({ removed }) => removed)),

    snapshot: () => snapshots.take(),
    diff: (from, to) =>
      snapshots.diff(snapshots.versionOf(from), to ? snapshots.versionOf(to) : values),
    diff$(from) {
      const then = snapshots.versionOf(from);
      const read = memo(
        () => core.state().values,
        (now) => snapshots.diff(then, now),
      );
      return observe(notifier, read, sameChanges);
    },
    restore: (snapshot) =>
      write((tx) => applyChanges(tx, snapshots.diff(values, snapshots.versionOf(snapshot)))),

    isDirty,
    isDirty$: (ref) => observe(triggerOf(ref), () => isDirty(ref)),
    original: (ref) => core.original(core.find(ref)),
    dirtyFields: fieldsOf,
    dirtyFields$: (ref) => observe(watchers.entity(ref), () => fieldsOf(ref), sameItems),
    pending,
    pending$: observe(notifier, pending),
    revert: (...args: [ref?: Ref<T>, fields?: readonly string[]]) =>
      write((tx) => {
        const [ref, fields] = args;
        if (ref !== undefined) return revert(tx, tx.find(ref), fields);
        // A selection that happens to be empty must not cost the user every edit.
        demand(fields || !args.length, 'revert takes a ref, or no argument', ref);
        const { edits: dirty, saves } = tx.state();
        for (const map of [dirty, saves]) map.forEach((_, handle) => revert(tx, handle, fields));
      }),

    conflicts,
    conflicts$: observe(notifier, conflicts),
    resolve: (ref, resolution) => write((tx) => resolve(tx, ref, resolution)),

    save: (saver, saveOptions = {}) => save(parts, saver, saveOptions),
    saveState,
    saveState$: (ref) => observe(triggerOf(ref), () => saveState(ref), sameSaveState),

    clear: () => write((tx) => tx.clear()),
    dispose: () => core.dispose(),
  };
  const port = createPort(parts);
  return publish(store, { ...parts, port, source: port.source });
}
