// The journal as this tab knows it. An entity has an *account* from its first act or entry, until its
// entries are gone. This is all that changes one:
//
// | when                            | who             | the account                                        |
// | ------------------------------- | --------------- | -------------------------------------------------- |
// | this tab commits                | the recorder    | gains history, and is marked as changed            |
// | a changed account is staged     | `EntryWriter`   | has one shown entry, in place of those that it had |
// | a pull brings or deletes one    | the filer       | gains an incoming entry, or loses one of any kind  |
// | the commit of that pull is sure | the follower    | shows all its entries, and takes their history     |
// | a duplicate is absorbed         | the recorder    | gains the duplicate's entries                      |
// | nothing is left to keep         | writer or filer | is closed                                          |
import type { Handle, SaveRecord, StorePort } from '../../store/port';
import type { StoredIdentity } from '../codec';
import { type Entry, NO_TRAIL, type Trail } from './entry';

/** What an entity's next entry says beside the store's own state. */
export interface History<T> {
  /** That of its entries together, and of all that has happened here since. */
  trail: Trail<T>;
  /** The part of the save's record that is stored, as it last was. */
  save: SaveRecord<T> | undefined;
  /** For the time when the entity is gone. */
  identity: StoredIdentity | undefined;
}

/** What this tab knows of one entity of the journal. Entries are kept by the keys of their records. */
export interface Account<T> extends History<T> {
  /** The entries that the store shows, merged. So an entry made from the store can replace them. */
  readonly shown: Map<string, Entry<T>>;
  /**
   * The entries that a pull has brought. They move to `shown` once a commit has merged them. If that
   * commit fails they stay here, where nothing replaces them, and so no edit is lost.
   */
  readonly incoming: Map<string, Entry<T>>;
  /** Whether the store has evicted the entity since its last entry was made. */
  isEvicted: boolean;
}

const NO_ENTRIES: ReadonlyMap<string, never> = new Map<string, never>();

/** The accounts of one store. Each holds its handle. */
export class Ledger<T extends object> {
  readonly #port: StorePort<T>;
  readonly #accounts = new Map<Handle, Account<T>>();
  readonly #byRecord = new Map<string, Handle>();
  readonly #byOrigin = new Map<string, Handle>();
  readonly #changed = new Map<Handle, Account<T>>();

  constructor(port: StorePort<T>) {
    this.#port = port;
  }

  /** The accounts that need a new entry. */
  get changed(): ReadonlyMap<Handle, Account<T>> {
    return this.#changed;
  }

  get(handle: Handle): Account<T> | undefined {
    return this.#accounts.get(handle);
  }

  all(): ReadonlyMap<Handle, Account<T>> {
    return this.#accounts;
  }

  /** Both the shown and the incoming ones. */
  entriesOf(handle: Handle): ReadonlyMap<string, Entry<T>> {
    const account = this.#accounts.get(handle);
    return account ? new Map([...account.shown, ...account.incoming]) : NO_ENTRIES;
  }

  handleOfOrigin(origin: string | undefined): Handle | undefined {
    const handle = this.#byOrigin.get(origin ?? '');
    return handle !== undefined && this.#accounts.has(handle) ? handle : undefined;
  }

  open(handle: Handle): Account<T> {
    const known = this.#accounts.get(handle);
    if (known) return known;
    const account: Account<T> = {
      shown: new Map(),
      incoming: new Map(),
      isEvicted: false,
      trail: NO_TRAIL,
      save: undefined,
      identity: undefined,
    };
    this.#accounts.set(handle, account);
    this.#port.hold(handle);
    return account;
  }

  /** Forgets an account. Its records stay in the storage. */
  close(handle: Handle): void {
    const account = this.#accounts.get(handle);
    if (!account) return;
    for (const recordKey of this.entriesOf(handle).keys()) this.#byRecord.delete(recordKey);
    this.#byOrigin.delete(account.trail.origin ?? '');
    this.#accounts.delete(handle);
    this.#changed.delete(handle);
    this.#port.letGo(handle);
  }

  markChanged(handle: Handle): void {
    this.#changed.set(handle, this.open(handle));
  }

  markStaged(handle: Handle): void {
    this.#changed.delete(handle);
  }

  addShown(handle: Handle, recordKey: string, entry: Entry<T>): void {
    this.open(handle).shown.set(recordKey, entry);
    this.#index(handle, recordKey, entry);
  }

  addIncoming(handle: Handle, recordKey: string, entry: Entry<T>): void {
    this.open(handle).incoming.set(recordKey, entry);
    this.#index(handle, recordKey, entry);
  }

  /** A commit has merged all the entity's entries, and this is what they say together. */
  markShown(handle: Handle, history: Partial<History<T>>): void {
    const account = Object.assign(this.open(handle), history);
    moveAll(account.incoming, account.shown);
  }

  markIncoming(handle: Handle): void {
    const { shown, incoming } = this.open(handle);
    moveAll(shown, incoming);
  }

  /** Returns what the record held, if it is known. */
  deleteEntry(recordKey: string): { handle: Handle; entry: Entry<T> } | undefined {
    const handle = this.#byRecord.get(recordKey);
    if (handle === undefined) return undefined;
    const { shown, incoming } = this.open(handle);
    const entry = (shown.get(recordKey) ?? incoming.get(recordKey)) as Entry<T>;
    for (const map of [shown, incoming, this.#byRecord]) map.delete(recordKey);
    return { handle, entry };
  }

  /** Two handles have turned out to be one entity. */
  move(from: Handle, into: Handle): void {
    const account = this.#accounts.get(from);
    if (!account) return;
    this.close(from);
    account.shown.forEach((entry, recordKey) => this.addShown(into, recordKey, entry));
    account.incoming.forEach((entry, recordKey) => this.addIncoming(into, recordKey, entry));
  }

  clear(): void {
    for (const handle of this.#accounts.keys()) this.close(handle);
  }

  #index(handle: Handle, recordKey: string, { trail }: Entry<T>): void {
    this.#byRecord.set(recordKey, handle);
    if (trail.origin) this.#byOrigin.set(trail.origin, handle);
  }
}

function moveAll<V>(from: Map<string, V>, to: Map<string, V>): void {
  from.forEach((value, key) => to.set(key, value));
  from.clear();
}
