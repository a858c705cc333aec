// Records on their way to a storage. Each stays here until a write of it has succeeded.
//
// | a record that is | is here as      | and when it is deleted                                 |
// | ---------------- | --------------- | ------------------------------------------------------ |
// | staged           | an unsent put   | just leaves, as the storage has never heard of it      |
// | handed over      | a put           | becomes a deletion, as that write may have got through |
// | confirmed        | nothing         | becomes a deletion                                     |
//
// A deletion is *expendable* if it is safe without the puts beside it. A full storage gets those alone.
import { type Batch, randomId } from './storage';

export class Outbox {
  readonly #put = new Map<string, string>();
  readonly #unsent = new Set<string>();
  readonly #deletes = new Set<string>();
  readonly #expendable = new Set<string>();
  #lastLogOut: string | undefined;
  #isLoggingOut = false;

  /** From a log-out until a write has emptied the storage. */
  get isLoggingOut(): boolean {
    return this.#isLoggingOut;
  }

  get lastLogOut(): string | undefined {
    return this.#lastLogOut;
  }

  get isEmpty(): boolean {
    return !this.#isLoggingOut && !this.#put.size && !this.#deletes.size;
  }

  /** A log-out counts until it is confirmed, or its repeat would clear what has been written meanwhile. */
  get hasUnsent(): boolean {
    return this.#isLoggingOut || this.#unsent.size > 0;
  }

  get hasExpendable(): boolean {
    return this.#expendable.size > 0;
  }

  has(key: string): boolean {
    return this.#put.has(key);
  }

  isDeleting(key: string): boolean {
    return this.#deletes.has(key);
  }

  put(key: string, text: string): void {
    this.#put.set(key, text);
    this.#unsent.add(key);
  }

  delete(key: string): void {
    this.#put.delete(key);
    if (!this.#unsent.delete(key)) this.#deletes.add(key);
  }

  deleteExpendable(key: string): void {
    this.delete(key);
    this.markExpendable(key);
  }

  markExpendable(key: string): void {
    if (this.isDeleting(key)) this.#expendable.add(key);
  }

  /** All that is waiting, also what a write under way holds, so that no write depends on another. */
  handOver(): Batch {
    this.#unsent.clear();
    const logOut = this.#isLoggingOut ? this.#lastLogOut : undefined;
    return { logOut, put: new Map(this.#put), deletes: [...this.#deletes] };
  }

  expendableBatch(): Batch {
    return { put: new Map(), deletes: [...this.#expendable] };
  }

  confirm({ logOut, put, deletes }: Batch): void {
    if (logOut && logOut === this.#lastLogOut) this.#isLoggingOut = false;
    for (const key of put.keys()) this.#put.delete(key);
    for (const key of deletes) {
      this.#deletes.delete(key);
      this.#expendable.delete(key);
    }
  }

  /** Has the next write empty the storage. What was waiting need not be written any more. */
  logOut(): void {
    this.clear();
    this.#lastLogOut = randomId();
    this.#isLoggingOut = true;
  }

  clear(): void {
    for (const each of [this.#put, this.#deletes, this.#expendable, this.#unsent]) each.clear();
  }
}
