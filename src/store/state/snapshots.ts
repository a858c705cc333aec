import { type ChangeSet, noChanges, noteChange } from '../../collections/change-set';
import { KeyMap } from '../../collections/key-map';
import { demand } from '../../errors';
import type { Version } from './handle-map';
import type { Ref } from './keying';
import { memo } from './observe';
import type { Reader } from './reader';

/** A store's entities at one moment. It never changes, and is freed once it is dropped. */
export interface Snapshot<T> extends Iterable<T> {
  /** How many entities there were. */
  readonly size: number;
  /** The entity as it was, if it was there. */
  get(ref: Ref<T>): T | undefined;
  /** Whether the entity was there. */
  has(ref: Ref<T>): boolean;
}

export class Snapshots<T extends object> {
  readonly #core: Reader<T>;
  readonly #versions = new WeakMap<Snapshot<T>, Version<T>>();

  constructor(core: Reader<T>) {
    this.#core = core;
  }

  take(): Snapshot<T> {
    const core = this.#core;
    const { keying } = core;
    const values = core.state().values;
    // An entity whose handle has been dropped since can no longer be found through the store.
    const departed = memo(
      () => core.registry.dropCount,
      () => {
        const found = new KeyMap<unknown, T>(keying.strategy);
        values.diff(core.values, (_, then) => then && found.set(keying.keyOf(then), then));
        return found;
      },
    );
    const get = (ref: Ref<T>): T | undefined =>
      ref == null
        ? undefined
        : (values.get(core.find(ref)) ?? departed().get(keying.keyOfRef(ref)));
    const snapshot = Object.freeze({
      size: values.size,
      get,
      has: (ref: Ref<T>) => !!get(ref),
      [Symbol.iterator]: () => values.toArray().values(),
    });
    this.#versions.set(snapshot, values);
    return snapshot;
  }

  versionOf(snapshot: Snapshot<T>): Version<T> {
    const version = this.#versions.get(snapshot);
    demand(version, 'A snapshot of this store is wanted', snapshot);
    return version;
  }

  /** By identity: an entity that left and came back has two handles, but is one entity. */
  diff(from: Version<T>, to: Version<T>): ChangeSet<T> {
    const core = this.#core;
    const { keying } = core;
    const olds = new KeyMap<unknown, T>(keying.strategy);
    const news: [T, T | undefined][] = [];
    from.diff(to, (_, before, after) => {
      if (before) olds.set(keying.keyOf(before), before);
      if (after) news.push([after, before]);
    });
    const take = (entity: T | undefined): T | undefined => {
      const old = entity && olds.get(keying.keyOf(entity));
      if (old) olds.delete(keying.keyOf(old));
      return old;
    };
    const changes = noChanges<T>();
    const matches = news.map(([after]) => take(after));
    news.forEach(([after, sameHandle], i) => {
      // With no match by identity, what the handle held before is the entity's temporary self.
      if (!core.rules.same(matches[i], after)) {
        noteChange(changes, matches[i] ?? take(sameHandle), after);
      }
    });
    for (const old of olds.values()) noteChange(changes, old, undefined);
    return changes;
  }
}
