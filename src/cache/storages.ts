import type { KeyFilter } from './keys';
import type { CachedQuery, StorageHook } from './port';

/** The storages of one cache, spoken to as one. */
export class Storages<T> implements StorageHook<T> {
  readonly #hooks = new Set<StorageHook<T>>();

  add(hook: StorageHook<T>): () => void {
    this.#hooks.add(hook);
    return () => this.#hooks.delete(hook);
  }

  restore(query?: CachedQuery<T>, isWanted?: () => boolean): Promise<unknown> | undefined {
    return this.#waitFor((hook) => hook.restore(query, isWanted));
  }

  changed(query: CachedQuery<T>): void {
    for (const hook of this.#hooks) hook.changed(query);
  }

  invalidated(filter: KeyFilter): Promise<unknown> | undefined {
    return this.#waitFor((hook) => hook.invalidated(filter));
  }

  entitiesInvalidated(): void {
    for (const hook of this.#hooks) hook.entitiesInvalidated?.();
  }

  /** Undefined if there is nothing to wait for, so that a fetcher can be called synchronously. */
  #waitFor(
    call: (hook: StorageHook<T>) => Promise<unknown> | undefined,
  ): Promise<unknown> | undefined {
    const waits = [...this.#hooks].flatMap((hook) => call(hook) ?? []);
    return waits.length ? Promise.all(waits) : undefined;
  }
}
