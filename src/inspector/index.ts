/** @module samekey/inspector */

export { type InspectorOptions, mountInspector } from './mount-inspector';
