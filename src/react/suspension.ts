// A component that suspends keeps no state, so what it waits for is kept here, by query.
import type { EntityQuery, Query } from '../cache';
import { Clock } from '../time/clock';

type AnyQuery = Query<object> | EntityQuery<object>;

/** How long loaded data is kept from collection for a component that has yet to mount. */
const LONGEST_WAIT_FOR_MOUNT = 10_000;
/** How long a failure is thrown again at most, times the number of failures in a row. */
const FAILURE_SPAN = 500;
const FAILURES_ENDED_BY_THE_PAGE = 3;

const suspensions = /* @__PURE__ */ new WeakMap<AnyQuery, Suspension>();

/** Throws the promise of a load, or the error with which that has just failed. */
export function suspend(query: AnyQuery): never {
  const suspension = suspensions.get(query) ?? new Suspension(query);
  suspensions.set(query, suspension);
  throw suspension.toThrow();
}

/** A component shows the query, and watches it from here on. */
export function endSuspension(query: AnyQuery): void {
  suspensions.get(query)?.release();
  suspensions.delete(query);
}

class Suspension {
  readonly #query: AnyQuery;
  readonly #clock = new Clock();
  #loading: Promise<void> | undefined;
  #failure: { readonly error: unknown; since: number; isThrown: boolean } | undefined;
  #failuresInARow = 0;
  #release: (() => void) | undefined;

  constructor(query: AnyQuery) {
    this.#query = query;
  }

  /**
   * React renders a component several times before it shows an error, and each render must meet the
   * same failure, or it would ask without end. A render after that is a reset, and must ask again.
   * React does not say which is which, so a failure lasts until the page changes, or for a moment.
   */
  toThrow(): unknown {
    const failure = this.#failure;
    if (!failure || !this.#clock.isWithin(failure.since, FAILURE_SPAN * this.#failuresInARow)) {
      this.#loading ??= this.#load();
      return this.#loading;
    }
    if (!failure.isThrown) {
      failure.isThrown = true;
      failure.since = this.#clock.now();
      // On a page that changes all the time this comes too early, so the growing span takes over.
      if (this.#failuresInARow <= FAILURES_ENDED_BY_THE_PAGE) {
        afterPageChange(() => {
          if (this.#failure === failure) this.#failure = undefined;
        });
      }
    }
    return failure.error;
  }

  release(): void {
    this.#release?.();
    this.#release = undefined;
  }

  async #load(): Promise<void> {
    this.#failure = undefined;
    // Starting a request tells those who watch the query, which must not happen in a render.
    await Promise.resolve();
    try {
      await this.#query.load();
      this.#holdUntilMount();
    } catch (error) {
      // `cache.clear` aborts the request. That is no failure, and the next render asks again.
      const isAborted = (error as Error | undefined)?.name === 'AbortError';
      if (isAborted && this.#query.state.error !== error) return;
      this.#failuresInARow++;
      this.#failure = { error, since: this.#clock.now(), isThrown: false };
    } finally {
      this.#loading = undefined;
    }
  }

  #holdUntilMount(): void {
    this.release();
    const watching = this.#query.state$.subscribe();
    watching.add(this.#clock.after(LONGEST_WAIT_FOR_MOUNT, () => this.release(), false));
    this.#release = () => watching.unsubscribe();
  }
}

/** Never calls back where there is no document, as on a server or in React Native. */
function afterPageChange(callback: () => void): void {
  if (typeof document === 'undefined' || typeof MutationObserver === 'undefined') return;
  const observer = new MutationObserver(() => {
    observer.disconnect();
    callback();
  });
  observer.observe(document, { childList: true, subtree: true });
}
