// The store's public face.
export { createHistory, type History, type HistoryOptions } from './create-history';
export { createStore } from './create-store';
export type { UpdateOptions } from './edit/form';
export { type JsonPatchOperation, toJsonPatch, toMergePatch } from './edit/patches';
export type { Conflict, Resolution } from './merge/conflict';
export type { ListBy } from './merge/field-rules';
export { listBy } from './merge/lists/list-by';
export { diffByIdentity, distinctByIdentity } from './operators';
export type { ReceiveOptions } from './receive/receive-rows';
export { SaveError, StaleRowError } from './save/errors';
export { type SaveContext, saveContext } from './save/save-context';
export type { SaveState } from './save/save-state';
export {
  type EntitySaver,
  type IdempotentSaver,
  type SaveFailure,
  type SaveOptions,
  type Saver,
  type SaveResult,
} from './save/saver';
export type { Ref } from './state/keying';
export type { Schema, StoreOptions } from './state/options';
export type { Snapshot } from './state/snapshots';
export type { Store } from './store';
