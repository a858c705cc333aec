import type { Observable } from 'rxjs';
import { sameItems } from '../collections/change-set';
import { KeyMap } from '../collections/key-map';
import { fail, show } from '../errors';
import { demandStrategy, type HashingStrategy } from '../identity/strategy';
import type { Ref, Store } from '../store';
import {
  byHandle,
  type Frame,
  Keying,
  Lifetime,
  memo,
  observe,
  type Observer,
  portOf,
  type Row,
} from '../store/port';
import { type Derived, Follower } from './follower';
import { KeyWatchers } from './key-watchers';
import { insert, remove, sizeOf, slice, type Tree } from './tree';

/** Lookup of a store's entities by a second strategy. */
export interface Index<T> {
  /** The entities that match, in the store's order. The probe is a ref under this strategy. */
  get(probe: Ref<T>): readonly T[];
  /** `get`, now and whenever it differs. */
  get$(probe: Ref<T>): Observable<readonly T[]>;
  /** The groups of entities that share a key. Under `unique`, only the server can cause one. */
  duplicates(): readonly (readonly T[])[];
  /** `duplicates`, now and whenever it differs. */
  readonly duplicates$: Observable<readonly (readonly T[])[]>;
  /** Completes the streams and stops enforcing `unique`. */
  dispose(): void;
}

/** The options of `createIndex`. */
export interface IndexOptions {
  /** Refuses a local write that would give two entities one key. A null or missing key is exempt. */
  unique?: boolean;
}

interface Posting<T> {
  tree: Tree<Row<T>>;
  values?: readonly T[] | undefined;
}

class Postings<T extends object> implements Derived<T> {
  readonly byKey: KeyMap<unknown, Posting<T>>;
  readonly shared = new Set<Posting<T>>();
  readonly #keying: Keying<T>;
  readonly #watchers: KeyWatchers<unknown>;

  constructor(frame: Frame<T>, keying: Keying<T>, watchers: KeyWatchers<unknown>) {
    this.#keying = keying;
    this.#watchers = watchers;
    watchers.touchAll();
    this.byKey = new KeyMap(keying.strategy);
    for (const row of frame.rows()) this.change(undefined, row);
  }

  change(before: Row<T> | undefined, after: Row<T> | undefined): boolean {
    if (before) this.#edit(before, remove);
    if (after) this.#edit(after, insert);
    return true;
  }

  #edit(row: Row<T>, edit: typeof insert): void {
    const key = this.#keying.keyOf(row.value);
    const posting = this.byKey.obtain(key, () => ({ tree: undefined }));
    posting.tree = edit(posting.tree, row, byHandle);
    posting.values = undefined;
    this.#watchers.touch(key);
    if (!posting.tree) this.byKey.delete(key);
    const isShared = sizeOf(posting.tree) > 1 && !this.#keying.isBlank(row.value);
    this.shared[isShared ? 'add' : 'delete'](posting);
  }
}

const NONE = /* @__PURE__ */ Object.freeze([]);

/** Creates a live index of a store by another strategy than its identity. */
export function createIndex<T extends object>(
  store: Store<T>,
  strategy: HashingStrategy<NoInfer<T>>,
  { unique }: IndexOptions = {},
): Index<T> {
  demandStrategy(strategy);
  const port = portOf(store);
  const { source } = port;
  const keying = new Keying(strategy);
  const lifetime = new Lifetime(source);
  const watchers: KeyWatchers<unknown> = new KeyWatchers(lifetime, keying.strategy, () =>
    follower.read(),
  );
  const follower = new Follower(source, (frame) => new Postings(frame, keying, watchers));
  const valuesOf = (posting: Posting<T> | undefined): readonly T[] =>
    posting
      ? (posting.values ??= port.source.seal(slice(posting.tree).map(({ value }) => value)))
      : NONE;
  const get = (probe: Ref<T>): readonly T[] =>
    valuesOf(follower.read().byKey.get(keying.keyOfRef(probe)));
  const duplicates = memo(source.frame, (_, last?: readonly (readonly T[])[]) => {
    const groups = [...follower.read().shared]
      .sort((a, b) => firstOf(a) - firstOf(b))
      .map(valuesOf);
    return last && sameItems(last, groups, sameItems) ? last : port.source.seal(groups);
  });

  // At the end of the commit, so that a batch can swap two keys.
  const guard: Observer<T> = {
    check(steps) {
      for (const { by, handle, before } of steps) {
        // Going back to what the server said is always allowed, and so is keeping one's key.
        const entity = port.edit(handle)?.current;
        if (
          (by !== 'user' && by !== 'undo') ||
          !entity ||
          (before && keying.same(before, entity))
        ) {
          continue;
        }
        const postings = follower.read();
        const posting = postings.byKey.get(keying.keyOf(entity));
        if (!posting || !postings.shared.has(posting)) continue;
        const [other] = slice(posting.tree, 0, 2).filter((row) => row.handle !== handle);
        fail(
          'UNIQUE_VIOLATION',
          `${port.keying.describe(other.value)} already has the key ${show(keying.brief(keying.keyOf(entity)))} of a unique index. Choose another.`,
        );
      }
    },
  };
  const stopGuarding = unique ? port.observe(guard) : undefined;

  return Object.freeze({
    get,
    get$(probe: Ref<T>) {
      const trigger = watchers.triggerOf(() => keying.brief(keying.keyOfRef(probe)));
      return observe(trigger, () => get(probe), sameItems);
    },
    duplicates,
    duplicates$: observe(lifetime, duplicates),
    dispose() {
      stopGuarding?.();
      follower.reset();
      lifetime.end();
    },
  });
}

function firstOf<T>({ tree }: Posting<T>): number {
  return slice(tree, 0, 1)[0].handle;
}
