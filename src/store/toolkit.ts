// The types in which the port speaks, and the building blocks that know of no store.
export { dirtyFields } from './edit/pending';
export { internalsOf, publish, sourceOf } from './internals';
export { conflictOf, type Edit, type OpenConflict } from './merge/conflict';
export { ABSENT, overlay } from './merge/fields';
export { copyPaths, type Path, valueAt } from './merge/paths';
export { rebase } from './merge/rebase';
export { toList } from './receive/validate';
export { untilAborted } from './save/until-aborted';
export { type Commit, forEachTouched, type ShownState, type State } from './state/commit';
export { type Handle, HandleMap, type Version } from './state/handle-map';
export { Keying } from './state/keying';
export { Lifetime } from './state/lifetime';
export type { Trigger } from './state/notifier';
export { memo, observe } from './state/observe';
export type { Observer } from './state/observers';
export { NO_HANDLE } from './state/registry';
export { byHandle, type Frame, type Row, rowsOf, sameRow, type Source } from './state/source';
export type { Tick } from './state/ticks';
