// Even on a full disk a finished create must stop being pending, or another tab would send it. By then its
// first entry may have been replaced several times over, while the storage still holds it.
import type { Handle } from '../../store/port';
import type { Outbox } from '../outbox';

/** For each entity, the records of its pending create that the outbox has yet to delete. */
export class ReplacedCreates {
  readonly #outbox: Outbox;
  readonly #recordKeys = new Map<Handle, string[]>();

  constructor(outbox: Outbox) {
    this.#outbox = outbox;
  }

  add(handle: Handle, recordKey: string): void {
    const all = [...(this.#recordKeys.get(handle) ?? []), recordKey];
    this.#recordKeys.set(
      handle,
      all.filter((each) => this.#outbox.isDeleting(each)),
    );
  }

  /** The entity has nothing left to save, so these may go even if their successor does not fit. */
  finish(handle: Handle): void {
    for (const recordKey of this.#recordKeys.get(handle) ?? []) {
      this.#outbox.markExpendable(recordKey);
    }
    this.#recordKeys.delete(handle);
  }

  forgetIfWritten(): void {
    if (this.#outbox.isEmpty) this.#recordKeys.clear();
  }
}
