import { KeyMap } from '../collections/key-map';
import type { Ref, Store } from '../store';
import {
  type Frame,
  type Handle,
  HandleMap,
  portOf,
  type Row,
  type Source,
  sourceOf,
  type StorePort,
  type Version,
} from '../store/port';
import { type Derived, Follower } from './follower';
import { type ListSource, type View, viewOver } from './view';

/** An item with the entity that it refers to, if the other store holds it. */
export interface Joined<L, R> {
  /** The item of the list. */
  readonly left: L;
  /** The entity that it refers to. Undefined if the other store does not hold it. */
  readonly right: R | undefined;
}

class Pairs<L, R extends object> implements Derived<L> {
  readonly members = new HandleMap<Joined<L, R>>();
  readonly order: Frame<Joined<L, R>>['order'];
  /** The left rows that refer to each key of the right store. */
  readonly #referrers: KeyMap<unknown, Set<Handle>>;
  /** The old keys through which an entity was found. They are lost once its handle is dropped. */
  readonly #aliases = new WeakMap<R, unknown[]>();
  readonly #port: StorePort<R>;
  readonly #refOf: (left: L) => unknown;
  #rights: Version<R>;

  constructor(
    frame: Frame<L>,
    port: StorePort<R>,
    refOf: (left: L) => unknown,
    outdated?: Pairs<L, R>,
  ) {
    const leftOf = ({ handle, value }: Row<Joined<L, R>>): Row<L> => ({
      handle,
      value: value.left,
    });
    const { order } = frame;
    this.order = (a, b) => order(leftOf(a), leftOf(b));
    this.#referrers = new KeyMap(port.keying.strategy);
    this.#port = port;
    this.#refOf = refOf;
    this.#rights = port.state().values;
    frame.members.forEach((value, handle) => {
      this.members.set(handle, outdated?.members.get(handle));
      this.change(undefined, { handle, value });
    });
  }

  change(before: Row<L> | undefined, after: Row<L> | undefined): boolean {
    const [oldKey, key] = [before, after].map((row) => row && this.#keyOf(row.value));
    if (before && oldKey != null) {
      const handles = this.#referrers.get(oldKey);
      if (!handles?.delete(before.handle)) return false;
      if (!handles.size) this.#referrers.delete(oldKey);
    }
    if (!after) this.members.set((before as Row<L>).handle, undefined);
    else {
      if (key != null) this.#referrers.obtain(key, () => new Set()).add(after.handle);
      this.#pair(after.handle, after.value);
    }
    return true;
  }

  followRight(): void {
    const { keying } = this.#port;
    const rights = this.#port.state().values;
    const stale = new Set<Handle>();
    const seen = this.#rights;
    if (seen === rights) return;
    seen.diff(rights, (handle, before) => {
      // A handle's keys include its temporary ids, which left rows may still hold.
      const keys = [
        ...this.#port.keysOf(handle),
        ...(before ? [keying.keyOf(before), ...(this.#aliases.get(before) ?? [])] : []),
      ];
      for (const key of keys) for (const left of this.#referrers.get(key) ?? []) stale.add(left);
    });
    for (const handle of stale) this.#pair(handle, (this.members.get(handle) as Joined<L, R>).left);
    this.#rights = rights;
  }

  #keyOf(left: L): unknown {
    const ref = this.#refOf(left);
    return ref == null ? undefined : this.#port.keying.keyOfRef(ref);
  }

  #pair(handle: Handle, left: L): void {
    const port = this.#port;
    const found = port.find(this.#refOf(left));
    const right = port.state().values.get(found);
    const [, ...aliases] = port.keysOf(found);
    if (right && aliases.length) this.#aliases.set(right, aliases);
    const held = this.members.get(handle);
    if (held?.left !== left || held.right !== right) {
      this.members.set(handle, Object.freeze({ left, right }));
    }
  }
}

/**
 * Pairs each item of `left` with the entity of `right` that it refers to, many to one. The result
 * is a view in the order of `left`, which `set` can filter, sort and window.
 */
export function createJoin<L extends object, R extends object>(
  left: ListSource<L>,
  right: Store<R>,
  refOf: (left: L) => Ref<NoInfer<R>> | null | undefined,
): View<Joined<L, R>> {
  const lefts = sourceOf<L>(left);
  const port = portOf(right);
  const rights = port.source;
  const follower = new Follower<L, Pairs<L, R>>(
    lefts,
    (frame, outdated) => new Pairs(frame, port, refOf, outdated),
  );
  let held: Frame<Joined<L, R>> | undefined;

  const source: Source<Joined<L, R>> = {
    ...lefts,
    asRendered: (read) => lefts.asRendered(() => rights.asRendered(read)),
    isBusy: () => lefts.isBusy() || rights.isBusy(),
    listen(listener) {
      const stops = [lefts.listen(listener), rights.listen(listener)];
      return () => stops.forEach((stop) => stop());
    },
    handleOf: (item) => lefts.handleOf(item.left),
    frame() {
      const pairs = follower.read();
      pairs.followRight();
      const members = pairs.members.version();
      if (held?.members !== members) {
        const frame = lefts.frame();
        const rows = (): Row<Joined<L, R>>[] =>
          frame
            .rows()
            .map(({ handle }) => ({ handle, value: members.get(handle) as Joined<L, R> }));
        held = { members, order: pairs.order, rows };
      }
      return held;
    },
  };
  return viewOver(source, {});
}
