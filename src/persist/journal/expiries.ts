import type { Facts } from '../../store/port';
import type { KeyMaker } from '../keys';
import type { Outbox } from '../outbox';

/** When the TTL of every entity was last ended. One small record says so, in place of all the pages. */
export class Expiries {
  /** By the cache's clock. */
  #latest = -Infinity;
  readonly #recordKeys = new Set<string>();
  readonly #keyMaker: KeyMaker;
  readonly #outbox: Outbox;

  constructor(keyMaker: KeyMaker, outbox: Outbox) {
    this.#keyMaker = keyMaker;
    this.#outbox = outbox;
  }

  /** Puts a record into the outbox, in place of all that are known. */
  stage(time: number): void {
    const recordKey = this.#keyMaker.next('expiry');
    for (const old of this.#recordKeys) this.#outbox.delete(old);
    this.#recordKeys.clear();
    this.#recordKeys.add(recordKey);
    this.#outbox.put(recordKey, String(time));
    this.#latest = time;
  }

  /** Takes in the news of a pull. Returns whether it tells of a later expiry than was known. */
  file(put: readonly [recordKey: string, time: number][], deletes: readonly string[]): boolean {
    const before = this.#latest;
    for (const recordKey of deletes) this.#recordKeys.delete(recordKey);
    for (const [recordKey, time] of put) {
      this.#recordKeys.add(recordKey);
      this.#latest = Math.max(this.#latest, time);
    }
    return this.#latest > before;
  }

  /** The stored facts of a row, with no TTL if that has been ended since. */
  appliedTo(facts: Facts): Facts {
    const isExpired = facts.fetchedAt !== undefined && facts.fetchedAt <= this.#latest;
    return isExpired ? { ...facts, fetchedAt: undefined } : facts;
  }

  clear(): void {
    this.#recordKeys.clear();
  }
}
