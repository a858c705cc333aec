// A storage gives each piece of news once. So what a pull says of the journal is kept here until a commit
// has taken it in, and is offered again to each pull until then. `read/intake.ts` says why that is safe.
//
// | an entry stays                              | until                    |
// | ------------------------------------------- | ------------------------ |
// | if its commit fails                         | the next pull            |
// | if it would change a key that is in flight  | the reply to that save   |
import type { Handle } from '../../store/port';
import type { Entry } from './entry';

export type KeyedEntry<T> = readonly [recordKey: string, entry: Entry<T>];

interface Wait {
  /** The entity that the entry is about. */
  readonly handle: Handle;
  /** The entity whose reply it waits for: that one, or its duplicate. */
  readonly awaited: Handle;
}

export class Inbox<T> {
  readonly #isAwaitingReply: (handle: Handle) => boolean;
  readonly #entries = new Map<string, Entry<T>>();
  readonly #deletes = new Set<string>();
  /** For some of the entries, by their records' keys. */
  readonly #waits = new Map<string, Wait>();

  constructor(isAwaitingReply: (handle: Handle) => boolean) {
    this.#isAwaitingReply = isAwaitingReply;
  }

  /** Whether a reply has come that an entry was waiting for. */
  get hasReplyCome(): boolean {
    return [...this.#waits.values()].some(({ awaited }) => !this.#isAwaitingReply(awaited));
  }

  /** Whether there is anything that need not wait. */
  get isDue(): boolean {
    return this.#deletes.size > 0 || this.#entries.size > this.#waits.size || this.hasReplyCome;
  }

  /** Whether another tab has created the entity, and this one has yet to give it its real id. */
  isCreatedElsewhere(handle: Handle): boolean {
    return [...this.#waits.values()].some((wait) => wait.handle === handle);
  }

  add(entries: readonly KeyedEntry<T>[], deletes: readonly string[]): void {
    for (const [recordKey, entry] of entries) this.#entries.set(recordKey, entry);
    for (const recordKey of deletes) {
      this.#entries.delete(recordKey);
      this.#deletes.add(recordKey);
    }
  }

  /** Gives all that is here. An entry that must go on waiting has to be put off anew. */
  offer(): { entries: KeyedEntry<T>[]; deletes: string[] } {
    this.#waits.clear();
    return { entries: [...this.#entries], deletes: [...this.#deletes] };
  }

  putOff(recordKey: string, wait: Wait): void {
    this.#waits.set(recordKey, wait);
  }

  /** A commit has taken in all that was offered and not put off. */
  confirm(): void {
    this.#deletes.clear();
    for (const recordKey of this.#entries.keys()) {
      if (!this.#waits.has(recordKey)) this.#entries.delete(recordKey);
    }
  }

  clear(): void {
    for (const each of [this.#entries, this.#deletes, this.#waits]) each.clear();
  }
}
