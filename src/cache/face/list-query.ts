import { filter, map, pairwise, skipWhile } from 'rxjs';
import { countChanges } from '../../collections/change-set';
import { observe } from '../../store/port';
import type { PagedQuery } from '../cache';
import { queryKind } from './members';
import type { QueryReader } from './reader';

function hasMore(reader: QueryReader<object>): boolean {
  return reader.result()?.paging.next !== undefined;
}

const create = /* @__PURE__ */ queryKind({
  values: {
    items: (reader) => reader.items(),
    meta: (reader) => reader.result()?.meta,
    state: (reader) => reader.state(),
    hasMore,
  },
  parts: {
    items$: (reader) =>
      observe(reader.trigger('items'), () => reader.result() && reader.items()).pipe(
        skipWhile((items) => !items),
        map((items) => items ?? []),
      ),
    changes$: (reader) =>
      observe(reader.trigger('changes'), () => reader.list().frame().members).pipe(
        pairwise(),
        map(([before, after]) => reader.store.changesBetween(before, after)),
        filter((changes) => countChanges(changes) > 0),
      ),
    meta$: (reader) => reader.observeState(() => reader.result()?.meta),
    state$: (reader) => reader.observeState(() => reader.state()),
    hasMore$: (reader) => reader.observeState(() => hasMore(reader)),
    load: (reader) => reader.asking('load', () => reader.items()),
    refetch: (reader) => reader.asking('refetch', () => reader.items()),
    loadMore: (reader) => reader.asking('loadMore', () => reader.items()),
    invalidate: (reader) => () => reader.invalidate(),
  },
  source: (reader) => reader.sourceOver(reader.trigger('items'), () => reader.list().frame()),
});

/** A plain query is a paged one whose first page is its last. */
export function createListQuery<T extends object, M>(reader: QueryReader<T>): PagedQuery<T, M> {
  return create(reader) as PagedQuery<T, M>;
}
