/** @module samekey/dom */

export { bindList, type BindListOptions } from './bind-list';
export type { VirtualOptions } from './virtual';
