import type { Frame, Row, Source } from '../store/port';

/** State that is derived from a source's rows. */
export interface Derived<T> {
  /** Either side may be missing. Returns false if the state cannot be trusted any more. */
  change(before: Row<T> | undefined, after: Row<T> | undefined): boolean;
}

// Beyond this share of the rows, starting afresh is cheaper than going change by change.
const BULK_SHARE = 1 / 8;
const NEVER_BULK = 32;

/** Brings derived state up to date with its source when it is read, and at no other time. */
export class Follower<T, D extends Derived<T>> {
  readonly #source: Source<T>;
  readonly #build: (frame: Frame<T>, outdated?: D) => D;
  #held: { frame: Frame<T>; derived: D } | undefined;

  constructor(source: Source<T>, build: (frame: Frame<T>, outdated?: D) => D) {
    this.#source = source;
    this.#build = build;
  }

  read(): D {
    const frame = this.#source.frame();
    const held = this.#held;
    if (held?.frame === frame) return held.derived;
    // Dropped first, so that a user's function that throws leaves nothing half updated.
    this.#held = undefined;
    const derived =
      held && catchUp(held.derived, held.frame, frame)
        ? held.derived
        : this.#build(frame, held?.derived);
    this.#held = { frame, derived };
    return derived;
  }

  reset(): void {
    this.#held = undefined;
  }
}

function catchUp<T>(derived: Derived<T>, from: Frame<T>, to: Frame<T>): boolean {
  if (from.order !== to.order) return false;
  const limit = NEVER_BULK + to.members.size * BULK_SHARE;
  const changes: [Row<T> | undefined, Row<T> | undefined][] = [];
  from.members.diff(to.members, (handle, before, after) => {
    if (changes.length > limit) return;
    changes.push([before && { handle, value: before }, after && { handle, value: after }]);
  });
  return (
    changes.length <= limit && changes.every(([before, after]) => derived.change(before, after))
  );
}
