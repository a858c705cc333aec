import { unwrap } from 'idb';
import { type Batch, type Pull, randomId } from '../storage';
import { addToLog, afterOwnWrite, type Cursor, type LogEntry, readLog, START } from './change-log';
import { Database, type Transaction } from './database';

/** One IndexedDB database of records, with a log and a channel by which tabs follow each other. */
export class LoggedDatabase {
  readonly #database: Database;
  readonly #channel: BroadcastChannel | undefined;
  readonly #writer = randomId();
  readonly #known = new Set<string>();
  #cursor: Cursor = START;

  constructor(name: string, onChange: () => void) {
    const { BroadcastChannel } = globalThis as Partial<typeof globalThis>;
    // A database that has to be opened again may have been deleted meanwhile.
    this.#database = new Database(name, () => {
      if (this.epoch) onChange();
    });
    this.#channel = BroadcastChannel && new BroadcastChannel(`samekey:${name}`);
    this.#channel?.addEventListener('message', onChange);
    (this.#channel as { unref?(): void } | undefined)?.unref?.();
  }

  /** The database's random name, once it has been read. */
  get epoch(): unknown {
    return this.#cursor.epoch;
  }

  /** The keys that it holds, as far as this tab knows. */
  get known(): ReadonlySet<string> {
    return this.#known;
  }

  /** Gives every record, also those that an earlier pull has given. */
  pullAll(): Promise<Pull> {
    this.#cursor = { ...START, logOut: this.#cursor.logOut };
    this.#known.clear();
    return this.pull();
  }

  pull(): Promise<Pull> {
    return this.#database.transact('readonly', async (transaction) => {
      const { reading, next } = await readLog(transaction, this.#cursor);
      const pull = await (reading.kind === 'all'
        ? this.#readAll(transaction, reading.event)
        : this.#readChanges(transaction, reading.entries));
      // At the first pull: the tab before this one may have closed between a write and telling of it.
      if (!this.epoch) this.#channel?.postMessage(null);
      this.#cursor = next;
      return pull;
    });
  }

  /** Starts the transaction before it returns, if the database is open. */
  async write(given: Batch): Promise<void> {
    const isRepeatedLogOut = given.logOut === this.#cursor.logOut;
    const batch = isRepeatedLogOut ? { ...given, logOut: undefined } : given;
    const number = await this.#database.transact('readwrite', (transaction) =>
      this.#commit(transaction, batch),
    );
    this.#note(batch.logOut !== undefined, batch.put.keys(), batch.deletes);
    this.#cursor = afterOwnWrite(this.#cursor, number, batch);
    this.#channel?.postMessage(null);
  }

  close(): void {
    this.#channel?.close();
    this.#database.close();
  }

  /** Resolves to the number of its entry in the log. */
  async #commit(wrapped: Transaction<'readwrite'>, batch: Batch): Promise<IDBValidKey> {
    // Unwrapped, because a promise for each of many requests is slow, and each would reject.
    const transaction: IDBTransaction = unwrap(wrapped);
    try {
      const records = transaction.objectStore('records');
      if (batch.logOut) records.clear();
      for (const [key, text] of batch.put) records.put(text, key);
      for (const key of batch.deletes) records.delete(key);
      const added = addToLog(transaction.objectStore('log'), this.#cursor, this.#writer, batch);
      // At once, so that it goes through although the page is closing.
      transaction.commit();
      await wrapped.done;
      return added.result;
    } catch (error) {
      abort(transaction);
      throw transaction.error ?? error;
    }
  }

  async #readChanges(
    transaction: Transaction<'readonly'>,
    logged: readonly LogEntry[],
  ): Promise<Pull> {
    const lastClear = logged.findLastIndex(({ clears }) => clears);
    const entries = logged
      .slice(Math.max(0, lastClear))
      .filter(({ writer }) => writer !== this.#writer);
    const deletes = entries.flatMap((entry) => [...entry.remove, ...entry.release]);
    const deleted = new Set(deletes);
    const keys = entries.flatMap(({ put }) => put).filter((key) => !deleted.has(key));
    const records = transaction.objectStore('records');
    const texts = await Promise.all(keys.map((key) => records.get(key) as Promise<unknown>));
    const put = new Map(
      keys.map((key, i) => [key, texts[i]] as const).filter(([, text]) => text !== undefined),
    );

    const isCleared = entries[0]?.clears ?? false;
    this.#note(isCleared, put.keys(), deletes);
    return { put, deletes, event: isCleared ? 'cleared' : undefined };
  }

  async #readAll(transaction: Transaction<'readonly'>, event: Pull['event']): Promise<Pull> {
    const records = transaction.objectStore('records');
    const [keys, texts] = await Promise.all([
      records.getAllKeys(),
      records.getAll() as Promise<unknown[]>,
    ]);
    const all = new Map(
      keys.flatMap((key, i) => (typeof key === 'string' ? [[key, texts[i]] as const] : [])),
    );
    if (event === 'cleared') this.#known.clear();
    const put = new Map([...all].filter(([key]) => !this.#known.has(key)));
    const missing = [...this.#known].filter((key) => !all.has(key));
    this.#note(false, put.keys(), missing);
    // What a new database lacks has not been deleted, and tells of no entity.
    return { put, deletes: event === 'missed' ? missing : [], event };
  }

  #note(clears: boolean, put: Iterable<string>, deletes: readonly string[]): void {
    if (clears) this.#known.clear();
    for (const key of put) this.#known.add(key);
    for (const key of deletes) this.#known.delete(key);
  }
}

function abort(transaction: IDBTransaction): void {
  try {
    transaction.abort();
  } catch {
    // It has aborted itself.
  }
}
