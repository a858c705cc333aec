import type { CachedQuery, CachePort, Key } from '../cache/port';
import type { Handle } from '../store/port';

/** Which of a cache's queries are stored, and which rows go unstored with the rest. */
export class Scope<T extends object> {
  readonly #cachePort: CachePort<T> | undefined;
  readonly #skip: ((key: Key) => boolean) | undefined;

  constructor(cachePort: CachePort<T> | undefined, skip: ((key: Key) => boolean) | undefined) {
    this.#cachePort = cachePort;
    this.#skip = skip;
  }

  get isPartial(): boolean {
    return (
      !!this.#skip || [...(this.#cachePort?.queries() ?? [])].some((query) => query.forbidsStorage)
    );
  }

  skips({ key, forbidsStorage }: CachedQuery<T>): boolean {
    if (forbidsStorage) return true;
    try {
      return !!this.#skip?.(key);
    } catch {
      // It may be guarding private data, and must not hold up the writing of edits.
      return true;
    }
  }

  /** A test for the rows that only skipped queries keep. It holds until the next commit. */
  skippedRows(): (handle: Handle) => boolean {
    const cachePort = this.#cachePort;
    if (!cachePort || !this.isPartial) return () => false;
    const { store: port } = cachePort;
    const skipped = [...cachePort.queries()].filter((query) => this.skips(query));
    return (handle) => {
      const count = skipped.filter((query) => query.lists(handle)).length;
      const isKept = port.edit(handle) ?? port.facts(handle).isDirect;
      return !isKept && count > 0 && count === port.retainersOf(handle);
    };
  }
}
