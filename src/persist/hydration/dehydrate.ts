import type { Cache } from '../../cache';
import { portsOf } from '../../cache/port';
import { fail, reasonOf } from '../../errors';
import type { Store } from '../../store';
import type { Handle } from '../../store/port';
import { Codec } from '../codec';
import { recordOf } from '../format-1';
import { identitiesOf, queryRecordOf } from '../query-record';
import { Scope } from '../scope';

/** A store, and its cache's queries, as JSON that is safe inside a `<script>` element. */
export function dehydrate<T extends object>(store: Store<T>, cache?: Cache<T>): string {
  const { port, cachePort } = portsOf(store, cache);
  const handles = new Set<Handle>();
  for (const map of [port.state().values, port.state().edits]) {
    map.forEach((_, handle) => handles.add(handle));
  }
  const scope = new Scope(cachePort, undefined);
  const isSkipped = scope.skippedRows();
  const queries = [...(cachePort?.queries() ?? [])].filter(
    (query) => query.result && !scope.skips(query),
  );
  try {
    return new Codec({}).encode(1, {
      entities: [...handles]
        .filter((handle) => !isSkipped(handle))
        .map((handle) => recordOf(port, handle)),
      queries: queries.map((query) => ({
        ...queryRecordOf(query, identitiesOf(port, query)),
        ...(query.options.replace === true && { replaces: true }),
      })),
    });
  } catch (cause) {
    fail('INVALID_ARGUMENT', `The store holds what cannot be sent: ${reasonOf(cause)}`, cause);
  }
}
