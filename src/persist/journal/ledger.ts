// The journal as this tab knows it. An entity has an *account* from its first act or entry, until its
// entries are gone. Each of its entries is of one kind:
//
// | kind       | comes from                  | the store | this tab's next entry               |
// | ---------- | --------------------------- | --------- | ----------------------------------- |
// | `incoming` | a pull                      | lacks it  | leaves it, so that no edit is lost  |
// | `shown`    | this tab, or a merge's end  | shows it  | replaces it                         |
// | `unstored` | this tab, unable to encode  | shows it  | replaces it. No storage has it      |
// | `deleted`  | a pull, until its commit    | shows it  | ignores it, as merges do            |
import type { Handle, SaveRecord, StorePort } from '../../store/port';
import type { StoredIdentity } from '../codec';
import { type Entry, NO_TRAIL, type Trail } from './entry';

/** What an entity's next entry says beside the store's own state. */
export interface History<T> {
  /** That of its shown entries together, and of all that has happened here since. */
  readonly trail: Trail<T>;
  /** The part of the save's record that is stored, as it last was. */
  readonly save: SaveRecord<T> | undefined;
  /** For the time when the entity is gone. */
  readonly identity: StoredIdentity | undefined;
  /** Whether the store has evicted the entity since its last entry was made. */
  readonly isEvicted: boolean;
}

type Kind = 'incoming' | 'shown' | 'unstored' | 'deleted';

interface Account<T> {
  history: History<T>;
  /** By the keys of their records. */
  readonly entries: Map<string, { readonly kind: Kind; readonly entry: Entry<T> }>;
}

const NO_HISTORY: History<never> = {
  trail: NO_TRAIL,
  save: undefined,
  identity: undefined,
  isEvicted: false,
};
const NO_ENTRIES: ReadonlyMap<string, never> = new Map<string, never>();

/** The accounts of one store, and the only way to change them. Each holds its handle. */
export class Ledger<T extends object> {
  readonly #port: StorePort<T>;
  readonly #accounts = new Map<Handle, Account<T>>();
  readonly #byRecord = new Map<string, Handle>();
  readonly #byOrigin = new Map<string, Handle>();
  readonly #changed = new Set<Handle>();

  constructor(port: StorePort<T>) {
    this.#port = port;
  }

  get size(): number {
    return this.#accounts.size;
  }

  /** The entities that need a new entry. */
  get changed(): ReadonlySet<Handle> {
    return this.#changed;
  }

  has(handle: Handle): boolean {
    return this.#accounts.has(handle);
  }

  handles(): Handle[] {
    return [...this.#accounts.keys()];
  }

  historyOf(handle: Handle): History<T> {
    return this.#accounts.get(handle)?.history ?? NO_HISTORY;
  }

  /** Those of one kind, or else all that are not deleted. */
  entriesOf(handle: Handle, kind?: Kind): ReadonlyMap<string, Entry<T>> {
    const account = this.#accounts.get(handle);
    if (!account) return NO_ENTRIES;
    const ofKind = [...account.entries].filter(([, each]) =>
      kind ? each.kind === kind : each.kind !== 'deleted',
    );
    return new Map(ofKind.map(([recordKey, { entry }]) => [recordKey, entry]));
  }

  handleOfOrigin(origin: string | undefined): Handle | undefined {
    const handle = this.#byOrigin.get(origin ?? '');
    return handle !== undefined && this.has(handle) ? handle : undefined;
  }

  /** Has the entity get a new entry, which will tell of this too. */
  markChanged(handle: Handle, history: Partial<History<T>> = {}): void {
    this.#addHistory(handle, history);
    this.#changed.add(handle);
  }

  /** This tab has made a new entry. The entries that it replaces must have been forgotten. */
  addOwn(handle: Handle, recordKey: string, entry: Entry<T>): void {
    this.#add(handle, recordKey, entry, entry.encodingError ? 'unstored' : 'shown');
    this.#addHistory(handle, { trail: entry.trail, isEvicted: false });
    this.#changed.delete(handle);
  }

  addIncoming(handle: Handle, recordKey: string, entry: Entry<T>): void {
    this.#add(handle, recordKey, entry, 'incoming');
  }

  /** A commit has merged all the entity's entries, and this is what they say together. */
  markMerged(handle: Handle, history: History<T>): void {
    this.#addHistory(handle, history);
    for (const [recordKey, entry] of this.entriesOf(handle, 'incoming')) {
      this.#add(handle, recordKey, entry, 'shown');
    }
  }

  /** Another tab has deleted the record. Returns what it held, if it is known. */
  markDeleted(recordKey: string): { handle: Handle; entry: Entry<T> } | undefined {
    const handle = this.#byRecord.get(recordKey);
    if (handle === undefined) return undefined;
    const { entries } = this.#open(handle);
    const entry = entries.get(recordKey)?.entry as Entry<T>;
    entries.set(recordKey, { kind: 'deleted', entry });
    return { handle, entry };
  }

  /** Returns the entity that the record was about, if it is known. */
  forgetEntry(recordKey: string): Handle | undefined {
    const handle = this.#byRecord.get(recordKey);
    if (handle !== undefined) this.#open(handle).entries.delete(recordKey);
    this.#byRecord.delete(recordKey);
    return handle;
  }

  /** Two handles have turned out to be one entity, and the store has merged them. */
  move(from: Handle, into: Handle): void {
    const entries = [...(this.#accounts.get(from)?.entries ?? [])];
    this.close(from);
    for (const [recordKey, { entry, kind }] of entries) this.#add(into, recordKey, entry, kind);
  }

  /** The same, where the store has yet to merge them. */
  moveAsIncoming(from: Handle, into: Handle): void {
    for (const [recordKey, entry] of this.entriesOf(from, 'shown')) {
      this.addIncoming(from, recordKey, entry);
    }
    this.move(from, into);
  }

  /** Forgets an account. Its records stay in the storage. */
  close(handle: Handle): void {
    const account = this.#accounts.get(handle);
    if (!account) return;
    for (const recordKey of account.entries.keys()) this.#byRecord.delete(recordKey);
    this.#byOrigin.delete(account.history.trail.origin ?? '');
    this.#accounts.delete(handle);
    this.#changed.delete(handle);
    this.#port.letGo(handle);
  }

  clear(): void {
    for (const handle of this.handles()) this.close(handle);
  }

  #open(handle: Handle): Account<T> {
    const known = this.#accounts.get(handle);
    if (known) return known;
    const account: Account<T> = { history: NO_HISTORY, entries: new Map() };
    this.#accounts.set(handle, account);
    this.#port.hold(handle);
    return account;
  }

  #addHistory(handle: Handle, history: Partial<History<T>>): void {
    const account = this.#open(handle);
    account.history = { ...account.history, ...history };
  }

  #add(handle: Handle, recordKey: string, entry: Entry<T>, kind: Kind): void {
    this.#open(handle).entries.set(recordKey, { kind, entry });
    this.#byRecord.set(recordKey, handle);
    if (entry.trail.origin) this.#byOrigin.set(entry.trail.origin, handle);
  }
}
