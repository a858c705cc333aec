import { type Commit, forEachTouched, type State, type Step } from './commit';
import type { Handle } from './handle-map';
import type { Attempt } from './save-record';

/** How the cache, indexes, history and persistence follow a store. Only `amend` may write. */
export interface Observer<T> {
  /** Runs at the end of a transaction, with the state at its start, and may add to it. */
  amend?(before: State<T>): void;
  /** Runs last in a transaction, and may throw to refuse it. */
  check?(steps: readonly Step<T>[]): void;
  /** Runs before any subscriber is notified. */
  committed?(commit: Commit<T>): void;
  /** A created entity is taking the place of its duplicate, which is still readable. */
  absorbed?(duplicate: Handle, into: Handle): void;
  /** The entity has another key now, or has learnt of one that it had. */
  renamed?(handle: Handle): void;
  /** A reply, or an echo, has shown that the server took this attempt. Runs before `committed`. */
  taken?(handle: Handle, attempt: Attempt<T>, saved: T | undefined): void;
  /** The entity has become exempt from collection. */
  madeDirect?(handle: Handle): void;
  cleared?(): void;
}

/** The observers of one store. One that names its handles costs nothing in other commits. */
export class Observers<T> {
  /** Those that hear of everything. */
  readonly all = new Set<Observer<T>>();
  readonly #byHandle = new Map<Handle, Set<Observer<T>>>();

  /** With `handles`, only `committed` is called, and only for commits that touch one of them. */
  add(observer: Observer<T>, handles?: readonly Handle[]): () => void {
    if (!handles) {
      this.all.add(observer);
      return () => this.all.delete(observer);
    }
    for (const handle of handles) {
      const observers = this.#byHandle.get(handle) ?? new Set();
      this.#byHandle.set(handle, observers.add(observer));
    }
    return () => {
      for (const handle of handles) {
        const observers = this.#byHandle.get(handle);
        observers?.delete(observer);
        if (!observers?.size) this.#byHandle.delete(handle);
      }
    };
  }

  tell(commit: Commit<T>): void {
    for (const observer of this.all) observer.committed?.(commit);
    if (!this.#byHandle.size) return;
    const concerned = new Set<Observer<T>>();
    forEachTouched(commit, (handle) => {
      this.#byHandle.get(handle)?.forEach((observer) => concerned.add(observer));
    });
    for (const observer of concerned) observer.committed?.(commit);
  }
}
