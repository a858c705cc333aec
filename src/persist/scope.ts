import type { CacheContext } from '../cache/context';
import type { Entry } from '../cache/entry';
import type { Key } from '../cache/keys';
import type { Handle } from '../store/port';

/** Which of a cache's queries are stored, and which rows go unstored with the rest. */
export class Scope<T extends object> {
  readonly #context: CacheContext<T> | undefined;
  readonly #skip: ((key: Key) => boolean) | undefined;

  constructor(context: CacheContext<T> | undefined, skip: ((key: Key) => boolean) | undefined) {
    this.#context = context;
    this.#skip = skip;
  }

  get isPartial(): boolean {
    return !!this.#skip;
  }

  skips({ key }: Entry<T>): boolean {
    try {
      return !!this.#skip?.(key);
    } catch {
      // It may be guarding private data, and must not hold up the writing of edits.
      return true;
    }
  }

  /** A test for the rows that only skipped queries keep. It holds until the next commit. */
  skippedRows(): (handle: Handle) => boolean {
    const context = this.#context;
    if (!context || !this.#skip) return () => false;
    const { port } = context;
    const skipped = [...context.entries()].filter((entry) => this.skips(entry));
    return (handle) => {
      const count = skipped.filter(({ listing }) => listing.has(handle)).length;
      const isKept = port.edit(handle) ?? port.facts(handle).isDirect;
      return !isKept && count > 0 && count === port.retainersOf(handle);
    };
  }
}
