import type { CachedQuery } from '../../cache/port';
import { show } from '../../errors';
import type { Handle } from '../../store/port';
import type { Context } from '../context';
import type { Outbox } from '../outbox';
import { identitiesOf, queryRecordOf } from '../query-record';
import type { Catalog } from './catalog';

/** Gives each changed query a new record. */
export class ListWriter<T extends object> {
  readonly #context: Context<T>;
  readonly #catalog: Catalog<T>;
  readonly #outbox: Outbox;
  /** Rows that the server has removed, which the stored lists must stop naming. */
  readonly #removedRows: Handle[] = [];

  constructor(context: Context<T>, catalog: Catalog<T>, outbox: Outbox) {
    this.#context = context;
    this.#catalog = catalog;
    this.#outbox = outbox;
  }

  get hasWork(): boolean {
    return this.#catalog.changed.size > 0 || this.#removedRows.length > 0;
  }

  noteRemovedRow(handle: Handle): void {
    this.#removedRows.push(handle);
  }

  /** The rows of the lists that are about to be stored, if some may have been skipped until now. */
  rowsThatMayLackPages(): Handle[] {
    const { scope } = this.#context;
    if (!this.#catalog.changed.size || !scope.isPartial) return [];
    return [...this.#catalog.changed]
      .filter((query) => !scope.skips(query))
      .flatMap((query) => query.serverHandles());
  }

  /** Puts the new records into the outbox. */
  stage(): void {
    this.#markListsOfRemovedRows();
    for (const query of this.#catalog.changed) {
      this.drop(query);
      this.#put(query);
      this.#catalog.markStaged(query);
    }
  }

  /** A list can be fetched again, so an outdated one may go even if its successor does not fit. */
  drop(query: CachedQuery<T>): void {
    for (const recordKey of this.#catalog.recordsOf(query)) {
      this.#outbox.deleteExpendable(recordKey);
      this.#catalog.delete(recordKey);
    }
  }

  #markListsOfRemovedRows(): void {
    const removed = this.#removedRows.splice(0);
    if (!removed.length) return;
    for (const query of this.#catalog.queries()) {
      if (removed.some((handle) => query.lists(handle))) this.#catalog.markChanged(query);
    }
  }

  #put(query: CachedQuery<T>): void {
    const { port, scope, codec, keyMaker, failures } = this.#context;
    if (!query.result || scope.skips(query)) return;
    try {
      const text = codec.encode(2, {
        ...queryRecordOf(query, identitiesOf(port, query)),
        ...(query.options.includes && { includesAsOf: port.now() }),
      });
      const recordKey = keyMaker.next('list');
      this.#outbox.put(recordKey, text);
      this.#catalog.add(query, recordKey);
    } catch (cause) {
      failures.reportUnencodable(`Query ${show(query.key)}`, cause);
    }
  }
}
