import type { Handle, StorePort, Tick } from '../../store/port';
import { isSettled, latestTimeOf } from './entry';
import type { Ledger } from './ledger';

/** Beyond about this many settled entries the oldest go early, so that a restore stays quick. */
const MOST_SETTLED = 2000;

/** Takes old settled entries out of the journal. */
export class Pruner<T extends object> {
  readonly #port: StorePort<T>;
  readonly #ledger: Ledger<T>;
  /** For how long a settled entry is kept, in milliseconds. */
  readonly #lifetime: number;
  readonly #drop: (handle: Handle) => void;
  #nextAtSize = 0;

  constructor(
    port: StorePort<T>,
    ledger: Ledger<T>,
    lifetime: number,
    drop: (handle: Handle) => void,
  ) {
    this.#port = port;
    this.#ledger = ledger;
    this.#lifetime = lifetime;
    this.#drop = drop;
  }

  /** Looking only after some growth keeps a long run of saves linear. */
  pruneIfGrown(): void {
    if (this.#ledger.size >= this.#nextAtSize) this.prune();
  }

  prune(): void {
    const oldestKept = Date.now() - this.#lifetime;
    this.#settledNewestFirst().forEach(({ handle, time }, rank) => {
      if (rank >= MOST_SETTLED || time < oldestKept) this.#drop(handle);
    });
    this.#nextAtSize = this.#ledger.size * 1.5 + MOST_SETTLED / 4;
  }

  #settledNewestFirst(): { handle: Handle; time: Tick }[] {
    return this.#ledger
      .handles()
      .filter((handle) => this.#hasNothingToSave(handle))
      .map((handle) => ({ handle, time: latestTimeOf(this.#ledger.historyOf(handle).trail) }))
      .sort((a, b) => b.time - a.time);
  }

  /** The entries alone cannot tell: siblings that are each settled may merge into an edit. */
  #hasNothingToSave(handle: Handle): boolean {
    const ledger = this.#ledger;
    const areSettled = [...ledger.entriesOf(handle).values()].every(isSettled);
    return areSettled && !this.#port.edit(handle) && !ledger.changed.has(handle);
  }
}
