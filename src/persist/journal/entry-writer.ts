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
import type { Account, Ledger } from './ledger';
import { newEntry } from './new-entry';

export interface EntryWriterParts<T extends object> {
  readonly context: Context<T>;
  readonly ledger: Ledger<T>;
  readonly outbox: Outbox;
  readonly keepsSettled: boolean;
}

export class EntryWriter<T extends object> {
  readonly #parts: EntryWriterParts<T>;
  /** The records of an entity's pending create that have been replaced, but are still in the storage. */
  readonly #replacedCreates = new WeakMap<Account<T>, string[]>();

  constructor(parts: EntryWriterParts<T>) {
    this.#parts = parts;
  }

  /** That of some entity whose latest entry is not stored, if there is one. */
  get encodingError(): unknown {
    const accounts = [...this.#parts.ledger.all().values()];
    const entries = accounts.flatMap(({ shown }) => [...shown.values()]);
    return entries.find((entry) => entry.encodingError)?.encodingError;
  }

  /** Puts the new entries into the outbox. */
  stage(): void {
    const { ledger } = this.#parts;
    for (const [handle, account] of ledger.changed) {
      this.#stageOne(handle, account);
      account.isEvicted = false;
      ledger.markStaged(handle);
    }
  }

  /** Takes an entity out of the journal. */
  drop(handle: Handle): void {
    const { ledger } = this.#parts;
    this.#letCreateGo(this.#deleteShown(ledger.open(handle)));
    ledger.close(handle);
  }

  #stageOne(handle: Handle, account: Account<T>): void {
    const { context, ledger, outbox } = this.#parts;
    this.#forgetUnencodable(account);
    const entry = newEntry(context.port, handle, account);
    if (!entry || !this.#isWorthKeeping(handle, account, entry)) return this.drop(handle);
    account.trail = entry.trail;

    const recordKey = context.keyMaker.next('journal');
    try {
      outbox.put(recordKey, encodeEntry(context.codec, entry));
    } catch (cause) {
      // With nothing left to save, the stored entries would tell of an edit that is over.
      if (isSettled(entry)) return this.drop(handle);
      const encodingError = this.#report(entry, cause);
      return ledger.addShown(handle, recordKey, { ...entry, encodingError });
    }
    const ofCreate = this.#deleteShown(account);
    if (isSettled(entry)) this.#letCreateGo(ofCreate);
    ledger.addShown(handle, recordKey, entry);
  }

  /** A settled entry only overrules late siblings, and would bring back an entity that was evicted. */
  #isWorthKeeping(handle: Handle, { isEvicted }: Account<T>, entry: Entry<T>): boolean {
    const { context, keepsSettled } = this.#parts;
    const isStillEvicted = isEvicted && !context.port.current(handle);
    return !isSettled(entry) || (keepsSettled && !isStillEvicted);
  }

  #report({ edit, trail, save }: Entry<T>, cause: unknown): unknown {
    const { port, failures } = this.#parts.context;
    const entity = edit.current ?? edit.original ?? trail.savedRow ?? save?.attempts[0]?.sent;
    return failures.reportUnencodable(port.keying.describe(entity as T), cause);
  }

  #forgetUnencodable({ shown }: Account<T>): void {
    for (const [recordKey, { encodingError }] of shown) {
      if (encodingError) this.#parts.ledger.deleteEntry(recordKey);
    }
  }

  /** Returns the records, from now or earlier, that the storage still holds of a pending create. */
  #deleteShown(account: Account<T>): string[] {
    const { ledger, outbox } = this.#parts;
    const creates = this.#replacedCreates.get(account) ?? [];
    for (const [recordKey, { edit }] of account.shown) {
      if (!edit.original) creates.push(recordKey);
      outbox.delete(recordKey);
      ledger.deleteEntry(recordKey);
    }
    const stillStored = creates.filter((recordKey) => outbox.isDeleting(recordKey));
    this.#replacedCreates.set(account, stillStored);
    return stillStored;
  }

  /** Even on a full disk a finished create must stop being pending, or another tab would send it. */
  #letCreateGo(recordKeys: readonly string[]): void {
    for (const recordKey of recordKeys) this.#parts.outbox.markExpendable(recordKey);
  }
}
