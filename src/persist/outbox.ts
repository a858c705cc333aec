import type { Batch } from './storage';

/** Records on their way to a storage. Each stays here until a write of it has succeeded. */
export class Outbox {
  readonly #put = new Map<string, string>();
  readonly #deletes = new Set<string>();
  /** Deletions that are safe without the puts beside them, for a storage that is full. */
  readonly #expendable = new Set<string>();
  /** Puts that have never been handed to the storage, and so need no deletion. */
  readonly #unsent = new Set<string>();

  get isEmpty(): boolean {
    return !this.#put.size && !this.#deletes.size;
  }

  get hasUnsent(): boolean {
    return this.#unsent.size > 0;
  }

  has(key: string): boolean {
    return this.#put.has(key);
  }

  put(key: string, text: string): void {
    this.#put.set(key, text);
    this.#unsent.add(key);
  }

  delete(key: string, isExpendable = false): void {
    this.#put.delete(key);
    if (this.#unsent.delete(key)) return;
    this.#deletes.add(key);
    if (isExpendable) this.#expendable.add(key);
  }

  /** Says of a deletion that is waiting already that it is safe by itself. */
  markExpendable(key: string): void {
    if (this.#deletes.has(key)) this.#expendable.add(key);
  }

  /** All that is waiting, also what a write under way holds, so that no write depends on another. */
  handOver(clears: boolean): Batch {
    this.#unsent.clear();
    return { clears, put: new Map(this.#put), deletes: [...this.#deletes] };
  }

  expendableBatch(): Batch {
    return { clears: false, put: new Map(), deletes: [...this.#expendable] };
  }

  confirm({ put, deletes }: Batch): void {
    for (const key of put.keys()) this.#put.delete(key);
    for (const key of deletes) {
      this.#deletes.delete(key);
      this.#expendable.delete(key);
    }
  }

  clear(): void {
    for (const each of [this.#put, this.#deletes, this.#expendable, this.#unsent]) each.clear();
  }
}
