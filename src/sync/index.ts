export { autoSave, type AutoSaveOptions } from './auto-save';
export { createReference, type Reference } from './create-reference';
export { saveAll } from './save-all';
export type { SaveResults } from './stores';
