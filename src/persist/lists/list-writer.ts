import type { CachedQuery } from '../../cache/port';
import type { Handle, StorePort } from '../../store/port';
import type { Codec } from '../codec';
import type { KeyMaker } from '../keys';
import type { Outbox } from '../outbox';
import { identitiesOf, queryRecordOf } from '../query-record';
import type { Scope } from '../scope';
import type { Catalog } from './catalog';

export interface ListWriterParts<T extends object> {
  readonly port: StorePort<T>;
  readonly catalog: Catalog<T>;
  readonly scope: Scope<T>;
  readonly codec: Codec<T>;
  readonly keys: KeyMaker;
  readonly outbox: Outbox;
  readonly refuse: (query: CachedQuery<T>, cause: unknown) => void;
}

/** Gives each changed query a new record. */
export class ListWriter<T extends object> {
  readonly #parts: ListWriterParts<T>;
  /** Rows that the server has removed, which the stored lists must stop naming. */
  #removedRows: Handle[] = [];

  constructor(parts: ListWriterParts<T>) {
    this.#parts = parts;
  }

  get hasWork(): boolean {
    return this.#parts.catalog.changed.size > 0 || this.#removedRows.length > 0;
  }

  noteRemovedRow(handle: Handle): void {
    this.#removedRows.push(handle);
  }

  /** The rows of the lists that are about to be stored, if some may have been skipped until now. */
  rowsThatMayLackPages(): Handle[] {
    const { catalog, scope } = this.#parts;
    if (!catalog.changed.size || !scope.isPartial) return [];
    return [...catalog.changed]
      .filter((query) => !scope.skips(query))
      .flatMap((query) => query.serverHandles());
  }

  /** Puts the new records into the outbox. */
  stage(): void {
    const { catalog } = this.#parts;
    this.#markListsOfRemovedRows();
    for (const query of catalog.changed) {
      this.drop(query);
      this.#put(query);
      catalog.markStaged(query);
    }
  }

  /** A list can be fetched again, so an outdated one may go even if its successor does not fit. */
  drop(query: CachedQuery<T>): void {
    const { catalog, outbox } = this.#parts;
    for (const recordKey of catalog.recordsOf(query)) {
      outbox.deleteExpendable(recordKey);
      catalog.delete(recordKey);
    }
  }

  #markListsOfRemovedRows(): void {
    const { catalog } = this.#parts;
    const removed = this.#removedRows.splice(0);
    if (!removed.length) return;
    for (const query of catalog.queries()) {
      if (removed.some((handle) => query.lists(handle))) catalog.markChanged(query);
    }
  }

  #put(query: CachedQuery<T>): void {
    const { port, catalog, scope, codec, keys, outbox, refuse } = this.#parts;
    if (!query.result || scope.skips(query)) return;
    try {
      const text = codec.encode(2, {
        ...queryRecordOf(query, identitiesOf(port, query)),
        ...(query.options.includes && { includesAsOf: port.now() }),
      });
      const recordKey = keys.next('list');
      outbox.put(recordKey, text);
      catalog.add(query, recordKey);
    } catch (cause) {
      refuse(query, cause);
    }
  }
}
