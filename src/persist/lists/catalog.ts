import { type CachedQuery, type CachePort, type KeyFilter, matches } from '../../cache/port';

/** Which record holds which query, and which queries differ from their records. */
export class Catalog<T extends object> {
  readonly #cachePort: CachePort<T>;
  readonly #keysOf = new Map<CachedQuery<T>, Set<string>>();
  readonly #queryOf = new Map<string, CachedQuery<T>>();
  readonly #changed = new Set<CachedQuery<T>>();
  /** The invalidations that have come before the stored lists. Undefined once those are in. */
  #earlyInvalidations: KeyFilter[] | undefined = [];
  #isMuted = false;

  constructor(cachePort: CachePort<T>) {
    this.#cachePort = cachePort;
  }

  get changed(): ReadonlySet<CachedQuery<T>> {
    return this.#changed;
  }

  /** The queries that have a record. */
  queries(): CachedQuery<T>[] {
    return [...this.#keysOf.keys()];
  }

  /** After two tabs have written at once, a query may have several. */
  recordsOf(query: CachedQuery<T>): string[] {
    return [...(this.#keysOf.get(query) ?? [])];
  }

  add(query: CachedQuery<T>, recordKey: string): void {
    this.#keysOf.set(query, new Set([...this.recordsOf(query), recordKey]));
    this.#queryOf.set(recordKey, query);
  }

  /** Returns the query that the record held, if it is known. */
  delete(recordKey: string): CachedQuery<T> | undefined {
    const query = this.#queryOf.get(recordKey);
    if (!query) return undefined;
    this.#queryOf.delete(recordKey);
    const keys = this.#keysOf.get(query);
    keys?.delete(recordKey);
    if (!keys?.size) this.#keysOf.delete(query);
    return query;
  }

  markChanged(query: CachedQuery<T>): void {
    if (!this.#isMuted) this.#changed.add(query);
  }

  markAllChanged(): void {
    for (const query of this.#cachePort.queries()) this.markChanged(query);
  }

  markStaged(query: CachedQuery<T>): void {
    this.#changed.delete(query);
  }

  /** Gives the cache what the storage holds. The changes of which it then tells are none to write back. */
  muted(follow: () => void): void {
    this.#isMuted = true;
    try {
      follow();
    } finally {
      this.#isMuted = false;
    }
  }

  noteInvalidation(filter: KeyFilter): void {
    this.#earlyInvalidations?.push(filter);
  }

  wasInvalidatedEarly({ key }: CachedQuery<T>): boolean {
    return !!this.#earlyInvalidations?.some((filter) => matches(filter, key));
  }

  markRestored(): void {
    this.#earlyInvalidations = undefined;
  }

  clear(): void {
    for (const each of [this.#keysOf, this.#queryOf, this.#changed]) each.clear();
  }
}
