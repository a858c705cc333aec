import { overlay } from '../merge/fields';
import type { Handle } from '../state/handle-map';
import type { RegistryView } from '../state/registry';
import type { Tick, Ticks } from '../state/ticks';

/** What the server said of one entity. A row of `undefined` says that it is gone. */
interface Statement<T> {
  readonly askedAt: Tick;
  readonly row: T | undefined;
  readonly isPartial?: boolean;
}

/** A payload with `replace`, which also speaks of rows that the store has never seen. */
interface Replacement<T> {
  readonly askedAt: Tick;
  readonly covers: (row: T) => boolean;
}

/** With more open requests than this, pruning waits for some growth, which keeps it linear. */
const MANY = 8;

/**
 * Keeps a response from undoing anything newer than its request. It remembers what the server
 * said only while an older request is open, so an idle store pays nothing.
 */
export class RequestOrder<T extends object> {
  /** Ascending, as a Set keeps insertion order. */
  readonly #open = new Set<Tick>();
  /** For each entity, ascending: at most one whole statement, then the partial ones since. */
  readonly #statements = new Map<Handle, Statement<T>[]>();
  #replacements: Replacement<T>[] = [];
  #pruneAtSize = 0;
  readonly #registry: RegistryView;
  readonly #ticks: Ticks;

  constructor(registry: RegistryView, ticks: Ticks) {
    this.#registry = registry;
    this.#ticks = ticks;
  }

  /** Whether nothing is remembered, so that any row holds as it came. */
  get isEmpty(): boolean {
    return !this.#statements.size && !this.#replacements.length;
  }

  begin(): Tick {
    const askedAt = this.#ticks.next();
    this.#open.add(askedAt);
    return askedAt;
  }

  /** The handles that this frees are dropped by the next commit. */
  end(askedAt: Tick): void {
    const wasOldest = askedAt === this.#oldest();
    this.#open.delete(askedAt);
    if (!wasOldest || (this.#open.size > MANY && this.#statements.size < this.#pruneAtSize)) return;
    const oldest = this.#oldest();
    this.#replacements = this.#replacements.filter((each) => each.askedAt > oldest);
    for (const handle of this.#statements.keys()) {
      if (this.hasNewer(handle, oldest)) continue;
      this.#statements.delete(handle);
      this.#registry.letGo(handle);
    }
    this.#pruneAtSize = this.#statements.size * 2;
  }

  /** Whether an older request is open, so that the answer to this one must be remembered. */
  hasOlderRequest(askedAt: Tick): boolean {
    return this.#oldest() < askedAt;
  }

  remember(handle: Handle, statement: Statement<T>): void {
    if (!this.hasOlderRequest(statement.askedAt)) return;
    const known = this.#statements.get(handle) ?? [];
    const newer = known.filter(({ askedAt }) => askedAt > statement.askedAt);
    if (newer.some(({ isPartial }) => !isPartial)) return;
    if (!known.length) this.#registry.hold(handle);
    const older = statement.isPartial ? known.slice(0, known.length - newer.length) : [];
    this.#statements.set(handle, [...older, statement, ...newer]);
  }

  rememberReplacement(replacement: Replacement<T>): void {
    this.#replacements.push(replacement);
  }

  /** What is left of a row from a request, once all that is newer is laid over it. */
  withNewer(handle: Handle, row: T | undefined, askedAt: Tick): T | undefined {
    if (this.isEmpty) return row;
    const newer = this.#statements.get(handle)?.filter((each) => each.askedAt > askedAt) ?? [];
    if (newer.length) {
      return newer.reduce(
        (held, each) => (each.isPartial && each.row ? overlay(held, each.row) : each.row),
        row,
      );
    }
    const isReplaced =
      row && this.#replacements.some((each) => each.askedAt > askedAt && each.covers(row));
    return isReplaced ? undefined : row;
  }

  /** Whether the answer to a later request has spoken of the entity. */
  hasNewer(handle: Handle, askedAt: Tick): boolean {
    return (this.#statements.get(handle)?.at(-1)?.askedAt ?? 0) > askedAt;
  }

  /** Whether the newest thing that the server has said of the entity, since then, is that it is gone. */
  isRemovedSince(handle: Handle, askedAt: Tick): boolean {
    return this.hasNewer(handle, askedAt) && !this.#statements.get(handle)?.at(-1)?.row;
  }

  #oldest(): Tick {
    const [oldest = Infinity] = this.#open;
    return oldest;
  }
}
