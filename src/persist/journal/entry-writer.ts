// Gives each changed account a new entry.
//
// | the new entry                                 | is     | and the entries that it would replace    |
// | --------------------------------------------- | ------ | ---------------------------------------- |
// | has something to save, or is worth keeping    | put    | are deleted in the same write            |
// | is settled and not worth keeping, or is none  | unused | are deleted, and the account is closed   |
// | has something to save, but cannot be encoded  | kept   | stay, as the best that can be stored     |
import type { Handle } from '../../store/port';
import type { Context } from '../context';
import type { Outbox } from '../outbox';
import { encodeEntry } from './encode-entry';
import { type Entry, isSettled } from './entry';
import type { Ledger } from './ledger';
import { newEntry } from './new-entry';
import { ReplacedCreates } from './replaced-creates';

export interface EntryWriterParts<T extends object> {
  readonly context: Context<T>;
  readonly ledger: Ledger<T>;
  readonly outbox: Outbox;
}

export class EntryWriter<T extends object> {
  readonly #parts: EntryWriterParts<T>;
  readonly #replacedCreates: ReplacedCreates;

  constructor(parts: EntryWriterParts<T>) {
    this.#parts = parts;
    this.#replacedCreates = new ReplacedCreates(parts.outbox);
  }

  /** That of some entity whose latest entry is not stored, if there is one. */
  get encodingError(): unknown {
    const { ledger } = this.#parts;
    const [entry] = ledger
      .handles()
      .flatMap((handle) => [...ledger.entriesOf(handle, 'unstored').values()]);
    return entry?.encodingError;
  }

  /** Puts the new entries into the outbox. */
  stage(): void {
    const { context, ledger } = this.#parts;
    this.#replacedCreates.forgetIfWritten();
    for (const handle of ledger.changed) {
      const entry = newEntry(context.port, handle, ledger.historyOf(handle));
      if (entry && this.#isWorthKeeping(handle, entry)) this.#put(handle, entry);
      else this.drop(handle);
    }
  }

  /** Takes an entity out of the journal. */
  drop(handle: Handle): void {
    this.#deleteShown(handle);
    this.#replacedCreates.finish(handle);
    this.#parts.ledger.close(handle);
  }

  /** A settled entry only overrules late siblings, and would bring back an entity that was evicted. */
  #isWorthKeeping(handle: Handle, entry: Entry<T>): boolean {
    const { context, ledger } = this.#parts;
    const isStillEvicted = ledger.historyOf(handle).isEvicted && !context.port.current(handle);
    return !isSettled(entry) || (!context.connection.isOnServer && !isStillEvicted);
  }

  #put(handle: Handle, entry: Entry<T>): void {
    const { context, ledger, outbox } = this.#parts;
    for (const recordKey of ledger.entriesOf(handle, 'unstored').keys()) {
      ledger.forgetEntry(recordKey);
    }
    const recordKey = context.keyMaker.next('journal');
    try {
      outbox.put(recordKey, encodeEntry(context.codec, entry));
    } catch (cause) {
      return this.#keepUnstored(handle, recordKey, entry, cause);
    }
    this.#deleteShown(handle);
    if (isSettled(entry)) this.#replacedCreates.finish(handle);
    ledger.addOwn(handle, recordKey, entry);
  }

  /** It keeps the key that it would have had, which gives it its place among its siblings. */
  #keepUnstored(handle: Handle, recordKey: string, entry: Entry<T>, cause: unknown): void {
    // With nothing left to save, the stored entries would tell of an edit that is over.
    if (isSettled(entry)) return this.drop(handle);
    const { port, failures } = this.#parts.context;
    const { edit, trail, save } = entry;
    const entity = edit.current ?? edit.original ?? trail.savedRow ?? save?.attempts[0]?.sent;
    const encodingError = failures.reportUnencodable(port.keying.describe(entity as T), cause);
    this.#parts.ledger.addOwn(handle, recordKey, { ...entry, encodingError });
  }

  #deleteShown(handle: Handle): void {
    const { ledger, outbox } = this.#parts;
    for (const [recordKey, { edit }] of ledger.entriesOf(handle, 'shown')) {
      outbox.delete(recordKey);
      if (!edit.original) this.#replacedCreates.add(handle, recordKey);
      ledger.forgetEntry(recordKey);
    }
  }
}
