import { type Batch, randomId } from './storage';

/** Records on their way to a storage. Each stays here until a write of it has succeeded. */
export class Outbox {
  readonly #put = new Map<string, string>();
  readonly #deletes = new Set<string>();
  /** Deletions that are safe without the puts beside them, for a storage that is full. */
  readonly #expendable = new Set<string>();
  /** Puts that have never been handed to the storage, and so need no deletion. */
  readonly #unsent = new Set<string>();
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

  /** Says of a deletion that is waiting already that it is safe by itself. */
  markExpendable(key: string): void {
    if (this.#deletes.has(key)) this.#expendable.add(key);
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
    if (logOut === this.#lastLogOut) this.#isLoggingOut = false;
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
