/** @module samekey/persist */

export { dehydrate } from './hydration/dehydrate';
export { hydrate } from './hydration/hydrate';
export { indexedDbStorage } from './storages/indexed-db';
export { memoryStorage } from './storages/memory';
export { persist, type Persistence, type PersistOptions } from './persist';
export type { PersistStorage } from './storage';
export { webStorage } from './storages/web-storage';
