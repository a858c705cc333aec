// Gives each changed account a new entry.
//
// | the new entry                                 | is     | and the entries that it would replace    |
// | --------------------------------------------- | ------ | ---------------------------------------- |
// | has something to save, or is worth keeping    | put    | are deleted in the same write            |
// | is settled and not worth keeping, or is none  | unused | are deleted, and the account is closed   |
// | has something to save, but cannot be encoded  | held   | stay, as the best that can be stored     |
import type { Handle, StorePort } from '../../store/port';
import type { Codec } from '../codec';
import type { KeyMaker } from '../keys';
import type { Outbox } from '../outbox';
import { type Entry, isSettled } from './entry';
import type { Account, Ledger } from './ledger';
import { newEntry } from './new-entry';
import { storedEntryOf } from './stored-entry';

export interface EntryWriterParts<T extends object> {
  readonly port: StorePort<T>;
  readonly ledger: Ledger<T>;
  readonly codec: Codec<T>;
  readonly keys: KeyMaker;
  readonly outbox: Outbox;
  readonly keepsSettled: boolean;
  /** Reports an entity that cannot be encoded, and returns the error. */
  readonly refuse: (entity: T, cause: unknown) => unknown;
}

export class EntryWriter<T extends object> {
  readonly #parts: EntryWriterParts<T>;
  /** The records of an entity's pending create that have been replaced, but are still in the storage. */
  readonly #replacedCreates = new WeakMap<Account<T>, string[]>();

  constructor(parts: EntryWriterParts<T>) {
    this.#parts = parts;
  }

  /** Why some entity's latest entry is not stored, if that is so. */
  get refusal(): unknown {
    const accounts = [...this.#parts.ledger.all().values()];
    const entries = accounts.flatMap(({ shown }) => [...shown.values()]);
    return entries.find(({ refusal }) => refusal)?.refusal;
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
    const account = ledger.open(handle);
    this.#deleteShown(account);
    this.#finishCreate(account);
    ledger.close(handle);
  }

  #stageOne(handle: Handle, account: Account<T>): void {
    const { port, ledger, codec, keys, outbox } = this.#parts;
    this.#forgetRefused(account);
    const entry = newEntry(port, handle, account);
    if (!entry || !this.#isWorthKeeping(handle, account, entry)) return this.drop(handle);
    account.trail = entry.trail;

    const recordKey = keys.next('journal');
    try {
      outbox.put(recordKey, codec.encode(2, storedEntryOf(entry)));
    } catch (cause) {
      // With nothing left to save, the stored entries would tell of an edit that is over.
      if (isSettled(entry)) return this.drop(handle);
      return ledger.addShown(handle, recordKey, this.#refused(entry, cause));
    }
    this.#deleteShown(account);
    if (isSettled(entry)) this.#finishCreate(account);
    ledger.addShown(handle, recordKey, entry);
  }

  /** A settled entry only overrules late siblings, and would bring back an entity that was evicted. */
  #isWorthKeeping(handle: Handle, { isEvicted }: Account<T>, entry: Entry<T>): boolean {
    const { port, keepsSettled } = this.#parts;
    const isStillEvicted = isEvicted && !port.current(handle);
    return !isSettled(entry) || (keepsSettled && !isStillEvicted);
  }

  #refused(entry: Entry<T>, cause: unknown): Entry<T> {
    const { edit, trail, save } = entry;
    const entity = edit.current ?? edit.original ?? trail.savedRow ?? save?.attempts[0]?.sent;
    return { ...entry, refusal: this.#parts.refuse(entity as T, cause) };
  }

  #forgetRefused({ shown }: Account<T>): void {
    for (const [recordKey, { refusal }] of shown) {
      if (refusal) this.#parts.ledger.deleteEntry(recordKey);
    }
  }

  #deleteShown(account: Account<T>): void {
    const { ledger, outbox } = this.#parts;
    const creates = this.#replacedCreates.get(account) ?? [];
    for (const [recordKey, { edit }] of account.shown) {
      if (!edit.original) creates.push(recordKey);
      outbox.delete(recordKey);
      ledger.deleteEntry(recordKey);
    }
    const stillStored = creates.filter((recordKey) => outbox.isDeleting(recordKey));
    this.#replacedCreates.set(account, stillStored);
  }

  /** Even on a full disk a finished create must stop being pending, or another tab would send it. */
  #finishCreate(account: Account<T>): void {
    for (const recordKey of this.#replacedCreates.get(account) ?? []) {
      this.#parts.outbox.markExpendable(recordKey);
    }
  }
}
