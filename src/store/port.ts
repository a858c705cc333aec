// All that another folder may know of a store.
import type { ChangeSet } from '../collections/change-set';
import { internalsOf } from './internals';
import type { Edit } from './merge/conflict';
import type { Rules } from './merge/rules';
import type { Delivery } from './receive/receive-rows';
import type { SaveParticipant, SaveScope } from './save/participant';
import type { SaveOptions, Saver, SaveResult } from './save/saver';
import type { ShownState, State, Step } from './state/commit';
import type { Facts } from './state/facts';
import type { Handle, Version } from './state/handle-map';
import type { Keying, Subject } from './state/keying';
import type { Notifier, Trigger } from './state/notifier';
import type { Observer } from './state/observers';
import type { SaveRecord } from './state/save-record';
import type { Source } from './state/source';
import type { Tick } from './state/ticks';

export * from './toolkit';

export interface StorePort<T extends object> {
  readonly keying: Keying<T>;
  readonly rules: Rules<T>;
  readonly notifier: Notifier;
  /** The whole store as a list. */
  readonly source: Source<T>;

  // Reading. A handle that the store does not know is negative, and reads as nothing.
  /** The handle of a ref, or of a key. A swapped temporary id still leads to its entity. */
  find(ref: unknown): Handle;
  findKey(key: unknown): Handle;
  /** The handle that once had this key, also before a reload or in another tab. */
  findPastKey(key: unknown): Handle;
  /** The handle's key, then the temporary ids that it had. Empty once the handle is dropped. */
  keysOf(handle: Handle): unknown[];
  current(handle: Handle): T | undefined;
  original(handle: Handle): T | undefined;
  /** Undefined for a clean entity. */
  edit(handle: Handle): Edit<T> | undefined;
  /** Both sides of an entity, whether it is dirty or not. */
  sides(handle: Handle): Edit<T>;
  saveRecord(handle: Handle): SaveRecord<T> | undefined;
  facts(handle: Handle): Facts;
  /** Whether a save of the entity has been sent, and nobody knows yet what came of it. */
  hasUnansweredSave(handle: Handle): boolean;
  /** Whether this very store is waiting for the reply to one. */
  isAwaitingReply(handle: Handle): boolean;
  /** The last row that came during such an update. The original has yet to take its sent fields. */
  lastArrival(handle: Handle): T | undefined;
  /** A version of everything, which later commits leave as it is. */
  state(): State<T>;
  changesBetween(from: Version<T>, to: Version<T>): ChangeSet<T>;
  /** What the server rendered, and whether reads show that now, as in `source.asRendered`. */
  rendered(): ShownState<T> | undefined;
  isPinned(): boolean;
  /** Checks an entity from outside that is about to be kept, and freezes it if the store does. */
  prepare(entity: T, subject: Subject): void;
  checkOpen(): void;
  isDisposed(): boolean;
  /** Whether a transaction is open, which a `transact` would become part of. */
  isWriting(): boolean;

  /** Follows every commit, or only those that touch these handles. Returns the way to stop. */
  observe(observer: Observer<T>, handles?: readonly Handle[]): () => void;
  /** Hears of the commits that touch one entity, which need not exist yet, and counts as watching it. */
  entityTrigger(ref: unknown): Trigger;
  /** Whether a subscription shows this entity or, with no handle, the whole store. */
  isWatched(handle?: Handle): boolean;

  /** Counts one more list that names these entities, which keeps their handles. */
  retain(handles: Iterable<Handle>): void;
  /** Returns those that no list names any more. */
  release(handles: Iterable<Handle>): Handle[];
  retainersOf(handle: Handle): number;
  /** Keeps a handle, though not its entity, until as many calls of `letGo`. */
  hold(handle: Handle): void;
  letGo(handle: Handle): void;

  /** A tick later than all before it, and than any that is `witness`ed from another tab. */
  now(): Tick;
  witness(tick: Tick): void;
  /** Until a request ends, the store remembers whatever is newer than its answer will be. */
  beginRequest(): { readonly askedAt: Tick; readonly end: () => void };
  /** Whether the server has spoken of the entity since an open request was made. */
  hasNewer(handle: Handle, askedAt: Tick): boolean;
  /** What is left of a row from an open request, once all that is newer is laid over it. */
  withNewer(handle: Handle, row: T | undefined, askedAt: Tick): T | undefined;

  /** Takes part in every save. Returns the way to stop. */
  joinSaves(participant: SaveParticipant): () => void;
  /** Calls `restoring` or `prepare` of the participants. Undefined if there is nothing to wait for. */
  whenReady(hook: 'restoring' | 'prepare'): Promise<unknown> | undefined;
  save(saver: Saver<T>, options: SaveOptions<T>, scope: SaveScope): Promise<SaveResult<T>>;

  /**
   * Makes one commit of `writes`, or none if it throws. With no writes, listeners read again.
   * Observers are told the `author`, unless this is part of another transaction.
   */
  transact(writes?: (tx: PortTransaction<T>) => void, author?: object): void;
}

/** The writes that another folder can make. */
export interface PortTransaction<T> {
  /** Takes in a payload. Returns its handles, in order and each once. */
  receive(rows: Iterable<T>, delivery: Delivery<T>): Handle[];
  receiveRemovals(handles: readonly Handle[], askedAt: Tick): void;
  /** Makes a row the entity's original and merges it with any edit, whatever its age. */
  applyRow(handle: Handle, row: T | undefined, askedAt?: Tick): void;
  /** Has a row outlast the answers to the open requests that were made before it was asked for. */
  remember(handle: Handle, row: T | undefined, askedAt: Tick): void;
  /** An edit after the store's `onConflict` has had its say. */
  withPolicy(handle: Handle, edit: Edit<T>): Edit<T>;

  /** The handle of exactly this key, made if need be. It is dropped again if nothing uses it. */
  register(key: unknown): Handle;
  /** Sets both sides of an entity. */
  write(handle: Handle, edit: Edit<T>): void;
  changeSave(handle: Handle, change: Partial<SaveRecord<T>>): void;
  /** Tells undo of a write. */
  log(step: Step<T>): void;
  /** Moves an entity to its real key, in place of any duplicate there. */
  swapIdentity(handle: Handle, key: unknown): void;
  /** Notes keys that the entity has had. They are no refs here, as an app may use them again. */
  addPastKeys(handle: Handle, keys: readonly unknown[]): void;
  /** Drops a clean entity only to free memory. */
  evict(handle: Handle): void;
  clear(): void;
  /** Runs `writes`. If they throw, they alone are taken back, and the error goes on. */
  savepoint(writes: () => void): void;

  // These take effect when the commit is sure, in the order of their calls.
  setFacts(handles: readonly Handle[], change: Partial<Facts>): void;
  /** Ends the TTL of every entity. */
  expireAll(): void;
  makeDirect(handle: Handle): void;
  setRendered(state: () => ShownState<T>): void;
  defer(effect: () => void): void;
}

export function portOf<T extends object>(store: Iterable<T>): StorePort<T> {
  return internalsOf<{ port: StorePort<T> }>(store, 'port', 'A store').port;
}
