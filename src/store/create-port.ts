import type { PortTransaction, StorePort } from './port';
import { applyRowOrAsk } from './receive/apply-row';
import { withPolicyOrAsk } from './receive/conflict-policy';
import { receiveRemovals, receiveRows } from './receive/receive-rows';
import type { RequestOrder } from './receive/request-order';
import { swapIdentity } from './save/duplicate';
import { type SaveParticipant, waitForAll } from './save/participant';
import { save } from './save/save';
import type { SaveStates } from './save/save-state';
import type { Core } from './state/core';
import { sharedChange } from './state/facts';
import type { Handle } from './state/handle-map';
import { memo } from './state/observe';
import { NO_RECORD } from './state/save-record';
import { byHandle, rowsOf, type Source } from './state/source';
import type { Transaction } from './state/transaction';
import type { Watchers } from './state/watchers';

/** The insides of one store. */
export interface StoreParts<T extends object> {
  readonly core: Core<T>;
  readonly order: RequestOrder<T>;
  readonly watchers: Watchers<T>;
  readonly saveStates: SaveStates<T>;
  readonly participants: Set<SaveParticipant>;
}

export function createPort<T extends object>(parts: StoreParts<T>): StorePort<T> {
  const { core, order, watchers, participants } = parts;
  const { registry } = core;
  // A store has one transaction object, so one wrapper serves.
  let portTransaction: PortTransaction<T> | undefined;
  return {
    keying: core.keying,
    rules: core.rules,
    notifier: core.notifier,
    source: sourceOver(parts),

    find: (ref) => core.find(ref),
    findKey: (key) => registry.resolve(key),
    findPastKey: (key) => registry.findPastKey(key),
    keysOf: (handle) => registry.keysOf(handle),
    current: (handle) => core.current(handle),
    original: (handle) => core.original(handle),
    edit: (handle) => core.edits.get(handle),
    sides: (handle) => core.sides(handle),
    saveRecord: (handle) => core.saves.get(handle),
    facts: (handle) => registry.factsOf(handle),
    hasUnansweredSave: (handle) =>
      core.inFlight.has(handle) || !!core.saves.get(handle)?.attempts.length,
    isAwaitingReply: (handle) => core.inFlight.has(handle),
    lastArrival(handle) {
      const save = core.inFlight.get(handle);
      return save?.changedPaths.length ? save.arrivals.at(-1)?.row : undefined;
    },
    state: () => core.state(),
    changesBetween: (from, to) => core.changesBetween(from, to),
    rendered: () => core.rendered,
    isPinned: () => core.isPinned,
    prepare: (entity, subject) => core.prepare(entity, subject),
    checkOpen: () => core.checkOpen(),
    isDisposed: () => core.isDisposed,
    isWriting: () => core.isWriting,

    observe: (observer, handles) => core.observers.add(observer, handles),
    entityTrigger: (ref) => watchers.entity(ref),
    isWatched: (handle) =>
      handle === undefined ? watchers.isAllWatched : watchers.isWatched(handle),

    retain: (handles) => registry.retain(handles),
    release: (handles) => registry.release(handles),
    retainersOf: (handle) => registry.retainersOf(handle),
    hold: (handle) => registry.hold(handle),
    letGo: (handle) => registry.letGo(handle),

    now: () => core.ticks.next(),
    witness: (tick) => core.ticks.witness(tick),
    beginRequest() {
      const askedAt = order.begin();
      return { askedAt, end: () => order.end(askedAt) };
    },
    hasNewer: (handle, askedAt) => order.hasNewer(handle, askedAt),
    withNewer: (handle, row, askedAt) => order.withNewer(handle, row, askedAt),

    joinSaves(participant) {
      participants.add(participant);
      return () => participants.delete(participant);
    },
    whenReady: (hook) => waitForAll(participants, (each) => each[hook]?.()),
    save: (saver, options, scope) => save(parts, saver, options, scope),

    transact(writes, author) {
      core.transact((tx) => {
        portTransaction ??= wrapTransaction(parts, tx);
        writes?.(portTransaction);
      }, author);
    },
  };
}

function wrapTransaction<T extends object>(
  { core, order }: StoreParts<T>,
  tx: Transaction<T>,
): PortTransaction<T> {
  return {
    receive: (rows, delivery) => receiveRows(tx, order, rows, delivery),
    receiveRemovals: (handles, askedAt) => receiveRemovals(tx, order, handles, askedAt),
    applyRow: (handle, row, askedAt) => applyRowOrAsk(tx, handle, row, { askedAt }),
    remember: (handle, row, askedAt) => order.remember(handle, { askedAt, row }),
    withPolicy: (handle, edit) => withPolicyOrAsk(tx, handle, edit),

    register(key) {
      const handle = tx.registry.register(key);
      tx.registry.checkLater(handle);
      return handle;
    },
    write: (handle, edit) => tx.write(handle, edit),
    changeSave: (handle, change) => tx.changeSave(handle, change),
    log: (step) => tx.log(step),
    swapIdentity: (handle, key) => swapIdentity(tx, order, handle, key),
    addPastKeys(handle, keys) {
      if (!tx.registry.addPastKeys(handle, keys)) return;
      for (const observer of tx.observers.all) observer.renamed?.(handle);
    },
    evict: (handle) => evict(tx, handle),
    clear: () => tx.clear(),
    savepoint: (writes) => tx.savepoint(writes),

    setFacts: (handles, change) => tx.setFacts(handles, change),
    expireAll() {
      const expire = sharedChange((facts) => ({ ...facts, fetchedAt: undefined }));
      tx.defer(() => tx.registry.changeAllFacts(expire));
    },
    makeDirect: (handle) => tx.makeDirect(handle),
    setRendered: (state) =>
      tx.defer(() => {
        core.rendered = state();
      }),
    defer: (effect) => tx.defer(effect),
  };
}

function evict<T extends object>(tx: Transaction<T>, handle: Handle): void {
  // The handle may live on for an undo step, and must not then look as if the server had no row.
  tx.registry.changeFacts([handle], (facts) => ({
    ...facts,
    asOf: 0,
    fetchedAt: undefined,
    isWhole: false,
  }));
  tx.registry.checkLater(handle);
  tx.changeSave(handle, NO_RECORD);
  if (tx.original(handle)) tx.drop(handle);
}

function sourceOver<T extends object>({ core, watchers, saveStates }: StoreParts<T>): Source<T> {
  return {
    notifier: core.notifier,
    asRendered: (read) => core.asRendered(read),
    isBusy: () => saveStates.isAnySaving(),
    listen: (listener) => watchers.listenToAll(listener),
    frame: memo(
      () => core.state().values,
      (members) => ({ members, order: byHandle, rows: () => rowsOf(members) }),
    ),
    handleOf: (item) => core.handleOf(item),
    refresh: () => void core.transact(),
    seal: (value) => core.seal(value),
  };
}
