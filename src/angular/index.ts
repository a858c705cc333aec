/** @module samekey/angular */

export { bindForm, type BindFormOptions, type FormBinding } from './bind-form';
export { httpClientFetch } from './http-client-fetch';
export {
  type EntityQueryResult,
  type QueryResult,
  injectQuery,
  type InjectQueryOptions,
} from './inject-query';
export { injectSaveState } from './inject-save-state';
export { injectEntity, injectView } from './inject-view';
export type { InjectOptions } from './injection';
