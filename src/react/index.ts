/** @module samekey/react */

export { Hydrate, type HydrateProps } from './hydrate';
export type { EntityQueryResult, QueryResult } from './query-results';
export { useEntityQuery, useQuery, type UseQueryOptions } from './query-hooks';
export { useConflicts, useDirtyFields, useEntity, usePending, useSaveState } from './store-hooks';
export { useSuspenseQuery } from './use-suspense-query';
export { useTotal, useView } from './view-hooks';
