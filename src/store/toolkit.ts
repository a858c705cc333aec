// The types in which the port speaks, and the building blocks that know of no store.
export { dirtyFields } from './edit/pending';
export { internalsOf, publish, sourceOf } from './internals';
export { conflictOf, type Edit, joinConflicts, type OpenConflict } from './merge/conflict';
export { ABSENT, fieldNames, overlay, withField } from './merge/fields';
export { copyPaths, differences, type Path, topFields, valueAt } from './merge/paths';
export { baseOf, rebase } from './merge/rebase';
export type { Rules } from './merge/rules';
export { changedBy, originalAfterEchoes, withVersionOf } from './receive/echoes';
export { toList } from './receive/validate';
export type { Claim, SaveParticipant, SaveScope } from './save/participant';
export { findSaveContext, setSaveContext } from './save/save-context';
export { mostPressingOf } from './save/save-state';
export { DEFAULT_CONCURRENCY, type Reply, type SavedRows } from './save/saver';
export { withAllTakenBack } from './save/taken-back';
export { untilAborted } from './save/until-aborted';
export {
  type Commit,
  forEachTouched,
  originalIn,
  type ShownState,
  type State,
  type Step,
} from './state/commit';
export type { Facts } from './state/facts';
export { type Handle, HandleMap, type Version } from './state/handle-map';
export { Keying } from './state/keying';
export { Lifetime } from './state/lifetime';
export type { Listener, Notifier, Trigger } from './state/notifier';
export { memo, observe } from './state/observe';
export type { Observer } from './state/observers';
export { NO_HANDLE } from './state/registry';
export {
  type Attempt,
  isCreate,
  NO_RECORD,
  type SaveRecord,
  type Unanswered,
} from './state/save-record';
export { byHandle, type Frame, type Row, rowsOf, sameRow, type Source } from './state/source';
export { type Tick, TICK_STEP } from './state/ticks';
