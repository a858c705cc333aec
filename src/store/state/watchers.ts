import { countChanges } from '../../collections/change-set';
import { KeyMap } from '../../collections/key-map';
import { type Commit, forEachTouched } from './commit';
import type { Core } from './core';
import type { Handle } from './handle-map';
import type { Listener, Trigger } from './notifier';

/** Who is watching what. Listeners are kept by identity, so an edit wakes only its own. */
export class Watchers<T extends object> {
  readonly #core: Core<T>;
  readonly #byKey: KeyMap<unknown, Set<Listener>>;
  #wholeStoreCount = 0;

  constructor(core: Core<T>) {
    this.#core = core;
    this.#byKey = new KeyMap(core.keying.strategy);
    core.observers.add({ committed: (commit) => this.#wakeConcerned(commit) });
    core.notifier.onEnd(() => {
      for (const listeners of this.#byKey.values()) listeners.forEach((each) => each.ended());
    });
  }

  /** Whether some subscription shows the whole store. */
  get isAllWatched(): boolean {
    return this.#wholeStoreCount > 0;
  }

  isWatched(handle: Handle): boolean {
    return this.#byKey.size > 0 && this.#listenersOf(handle).length > 0;
  }

  listenToAll(listener: Listener): () => void {
    const stop = this.#core.notifier.listen(listener);
    this.#wholeStoreCount++;
    return () => {
      this.#wholeStoreCount--;
      stop();
    };
  }

  /** A trigger for one entity, which need not exist yet. */
  entity(ref: unknown): Trigger {
    const { keying, notifier } = this.#core;
    const key = ref == null ? ref : keying.brief(keying.keyOfRef(ref));
    return { notifier, listen: (listener) => this.#listenTo(key, listener) };
  }

  #listenTo(key: unknown, listener: Listener): () => void {
    const { notifier, isDisposed, isWriting } = this.#core;
    if (isDisposed || key == null) return notifier.listen(listener);
    const listeners = this.#byKey.get(key) ?? new Set();
    this.#byKey.set(key, listeners.add(listener));
    // What it has just read may be rolled back, or changed back, before the commit.
    if (isWriting) notifier.wake(listener);
    return () => {
      if (listeners.delete(listener) && !listeners.size) this.#byKey.delete(key);
    };
  }

  #wakeConcerned(commit: Commit<T>): void {
    if (!this.#byKey.size) return;
    const wake = (listeners: Iterable<Listener>): void => {
      for (const listener of listeners) this.#core.notifier.wake(listener);
    };
    // After a bulk change it is cheaper to wake everyone than to look each entity up.
    if (countChanges(commit.changes()) >= this.#byKey.size) [...this.#byKey.values()].forEach(wake);
    else forEachTouched(commit, (handle) => wake(this.#listenersOf(handle)));
  }

  #listenersOf(handle: Handle): Listener[] {
    return this.#core.registry.keysOf(handle).flatMap((key) => [...(this.#byKey.get(key) ?? [])]);
  }
}
