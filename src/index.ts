/** @module samekey */

export * from './collections';

export * from './store';

export * from './cache';

export type { Aggregate } from './views/aggregates';
export { createIndex, type Index, type IndexOptions } from './views/create-index';
export { createGroups, type Group, type Groups } from './views/groups';
export { createJoin, type Joined } from './views/join';
export type { ListOp } from './views/list-ops';
export { createView, type ListSource, type View, type ViewOptions } from './views/view';

export * from './sync';
