import type { Handle, SaveRecord, StorePort } from '../../store/port';
import type { StoredIdentity } from '../codec';
import { type Entry, NO_TRAIL, type Trail } from './entry';

/**
 * What this tab knows of one entity of the journal. The store shows all its entries, merged, so the
 * next entry that is made from the store can replace them.
 */
export interface Account<T> {
  /** By their records' keys, the entries that the storage holds, or will once the outbox is written. */
  readonly entries: Map<string, Entry<T>>;
  /** This tab's latest entry, if it could not be encoded. It takes part in merges all the same. */
  unstored?: Entry<T> | undefined;
  /** That of those entries together, and of all that has happened here since. */
  trail: Trail<T>;
  /** The part of the save's record that is stored, as it last was. */
  save: SaveRecord<T> | undefined;
  /** For the time when the entity is gone. */
  identity: StoredIdentity | undefined;
}

/** The accounts of one store. Each holds its handle. */
export class Ledger<T extends object> {
  readonly #port: StorePort<T>;
  readonly #accounts = new Map<Handle, Account<T>>();
  readonly #byRecord = new Map<string, Handle>();
  readonly #byOrigin = new Map<string, Handle>();
  /** Within `forCommit`, the steps that take back what has been filed and followed. */
  #waysBack: (() => void)[] | undefined;

  constructor(port: StorePort<T>) {
    this.#port = port;
  }

  get(handle: Handle): Account<T> | undefined {
    return this.#accounts.get(handle);
  }

  all(): ReadonlyMap<Handle, Account<T>> {
    return this.#accounts;
  }

  /**
   * If the commit throws, the store shows none of it. Then the ledger must not keep its entries, which
   * this tab's next would replace, nor their acts, which it would claim for other values.
   */
  forCommit(commit: () => void): void {
    const outer = this.#waysBack;
    const waysBack: (() => void)[] = [];
    this.#waysBack = waysBack;
    try {
      commit();
    } catch (error) {
      for (const goBack of waysBack.reverse()) goBack();
      throw error;
    } finally {
      this.#waysBack = outer;
    }
  }

  open(handle: Handle): Account<T> {
    let account = this.#accounts.get(handle);
    if (!account) {
      account = { entries: new Map(), trail: NO_TRAIL, save: undefined, identity: undefined };
      this.#accounts.set(handle, account);
      this.#port.hold(handle);
    }
    const { trail, save, identity } = account;
    this.#waysBack?.push(() => Object.assign(account, { trail, save, identity }));
    return account;
  }

  close(handle: Handle): void {
    const account = this.#accounts.get(handle);
    if (!account) return;
    for (const recordKey of [...account.entries.keys()]) this.deleteEntry(recordKey);
    this.#byOrigin.delete(account.trail.origin ?? '');
    this.#accounts.delete(handle);
    this.#port.letGo(handle);
  }

  addEntry(handle: Handle, recordKey: string, entry: Entry<T>): void {
    this.open(handle).entries.set(recordKey, entry);
    this.#byRecord.set(recordKey, handle);
    this.#waysBack?.push(() => this.deleteEntry(recordKey));
    if (entry.trail.origin) this.#byOrigin.set(entry.trail.origin, handle);
  }

  /** Returns what the record held, if it is known. */
  deleteEntry(recordKey: string): { handle: Handle; entry: Entry<T> } | undefined {
    const handle = this.#byRecord.get(recordKey);
    const account = handle === undefined ? undefined : this.#accounts.get(handle);
    const entry = account?.entries.get(recordKey);
    if (handle === undefined || !account || !entry) return undefined;
    this.#byRecord.delete(recordKey);
    account.entries.delete(recordKey);
    return { handle, entry };
  }

  handleOfOrigin(origin: string | undefined): Handle | undefined {
    const handle = this.#byOrigin.get(origin ?? '');
    return handle !== undefined && this.#accounts.has(handle) ? handle : undefined;
  }

  /** Two handles have turned out to be one entity. */
  move(from: Handle, into: Handle): void {
    const entries = [...(this.#accounts.get(from)?.entries ?? [])];
    this.close(from);
    for (const [recordKey, entry] of entries) this.addEntry(into, recordKey, entry);
  }
}
