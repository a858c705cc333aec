import { type IDBPDatabase, type IDBPTransaction, openDB, unwrap } from 'idb';
import { type Batch, type Pull, randomId } from '../storage';

/** The keys that one write touched, so that other tabs need read only those. */
interface LogEntry {
  readonly writer: string;
  readonly clears: boolean;
  readonly put: readonly string[];
  readonly remove: readonly string[];
  /** Further deletions. The first release tells two kinds apart, and needs this field. */
  readonly release: readonly string[];
}

/** What the log says, after the last entry that this tab has taken in. */
interface Unseen {
  readonly epoch: unknown;
  readonly logOut: unknown;
  readonly entries: readonly LogEntry[];
  /** Whether the log has dropped entries before these. */
  readonly hasGap: boolean;
  readonly lastNumber: number;
}

const STORES = ['records', 'log'];
// Under this key the log holds a random name for the database, which tells when it was recreated.
const EPOCH = 0;
// Under this one it holds a random name for the last log-out, which outlasts that write's own entry.
const LOG_OUT = -1;
// A tab that falls further behind reads everything again.
const LOG_LENGTH = 200;

type Transaction<Mode extends IDBTransactionMode> = IDBPTransaction<unknown, string[], Mode>;

/** One IndexedDB database of records, with a log and a channel by which tabs follow each other. */
export class LoggedDatabase {
  /** The database's random name, once it has been read. */
  epoch: unknown;
  /** The keys that it holds, as far as this tab knows. */
  readonly known = new Set<string>();

  readonly #name: string;
  readonly #onChange: () => void;
  readonly #writer = randomId();
  readonly #channel: BroadcastChannel | undefined;
  #database: IDBPDatabase | undefined;
  #opening: Promise<IDBPDatabase> | undefined;
  /** The last log entry that has been taken in. */
  #seen = 0;
  /** The name of the last log-out that this tab has made or heard of. */
  #logOut: unknown;

  constructor(name: string, onChange: () => void) {
    const { BroadcastChannel } = globalThis as Partial<typeof globalThis>;
    this.#name = name;
    this.#onChange = onChange;
    this.#channel = BroadcastChannel && new BroadcastChannel(`samekey:${name}`);
    this.#channel?.addEventListener('message', onChange);
    (this.#channel as { unref?(): void } | undefined)?.unref?.();
  }

  pull(): Promise<Pull> {
    return this.#transact('readonly', async (transaction) => {
      const isFirstPull = this.epoch === undefined;
      const unseen = await readLog(transaction, this.#seen, !isFirstPull);
      const pull = await this.#readRecords(transaction, unseen);
      // A database that is new to this tab has numbers of its own.
      this.#seen =
        unseen.epoch === this.epoch ? unseen.lastNumber : await lastNumberIn(transaction);
      // The tab before this one may have closed between a write and telling of it.
      if (isFirstPull) this.#channel?.postMessage(null);
      this.epoch = unseen.epoch;
      this.#logOut = unseen.logOut;
      return pull;
    });
  }

  /** Gives every record, also those that an earlier pull has given. */
  pullAll(): Promise<Pull> {
    this.epoch = undefined;
    this.known.clear();
    return this.pull();
  }

  /** Starts the transaction before it returns, if the database is open. */
  async write(batch: Batch): Promise<void> {
    const logOut = batch.logOut === this.#logOut ? undefined : batch.logOut;
    const number = await this.#transact('readwrite', async (wrapped) => {
      // Unwrapped, because a promise for each of many requests is slow, and each would reject.
      const transaction: IDBTransaction = unwrap(wrapped);
      try {
        const added = this.#request(transaction, { ...batch, logOut });
        // At once, so that it goes through although the page is closing.
        transaction.commit();
        await wrapped.done;
        return added.result;
      } catch (error) {
        abort(transaction);
        throw transaction.error ?? error;
      }
    });
    this.#note(logOut !== undefined, batch.put.keys(), batch.deletes);
    if (logOut) this.#logOut = logOut;
    if (number === this.#seen + 1) this.#seen++;
    this.#channel?.postMessage(null);
  }

  close(): void {
    this.#channel?.close();
    this.#database?.close();
  }

  #request(transaction: IDBTransaction, { logOut, put, deletes }: Batch): IDBRequest<IDBValidKey> {
    const [records, log] = STORES.map((store) => transaction.objectStore(store));
    if (logOut) {
      records.clear();
      log.put(logOut, LOG_OUT);
    }
    for (const [key, text] of put) records.put(text, key);
    for (const key of deletes) records.delete(key);
    if (this.#seen > LOG_LENGTH) log.delete(IDBKeyRange.bound(EPOCH + 1, this.#seen - LOG_LENGTH));
    const entry: LogEntry = {
      writer: this.#writer,
      clears: logOut !== undefined,
      put: [...put.keys()],
      remove: deletes,
      release: [],
    };
    return log.add(entry);
  }

  #readRecords(transaction: Transaction<'readonly'>, unseen: Unseen): Promise<Pull> {
    if (this.epoch === undefined) return this.#readAll(transaction, undefined);
    if (this.epoch !== unseen.epoch) return this.#readAll(transaction, 'wiped');
    if (!unseen.hasGap) return this.#readChanges(transaction, unseen.entries);
    return this.#readAll(transaction, unseen.logOut === this.#logOut ? 'missed' : 'cleared');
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
    if (event === 'cleared') this.known.clear();
    const put = new Map([...all].filter(([key]) => !this.known.has(key)));
    const missing = [...this.known].filter((key) => !all.has(key));
    this.#note(false, put.keys(), missing);
    // What a new database lacks has not been deleted, and tells of no entity.
    return { put, deletes: event === 'missed' ? missing : [], event };
  }

  #note(clears: boolean, put: Iterable<string>, deletes: readonly string[]): void {
    if (clears) this.known.clear();
    for (const key of put) this.known.add(key);
    for (const key of deletes) this.known.delete(key);
  }

  /** Starts the transaction synchronously if the database is open, and reopens it if it was closed. */
  async #transact<Mode extends IDBTransactionMode, R>(
    mode: Mode,
    task: (transaction: Transaction<Mode>) => Promise<R>,
  ): Promise<R> {
    const begin = (database: IDBPDatabase): Transaction<Mode> =>
      database.transaction(STORES, mode, { durability: 'strict' });
    let transaction: Transaction<Mode> | undefined;
    try {
      transaction = this.#database && begin(this.#database);
    } catch {
      this.#database = undefined;
    }
    if (!transaction) {
      this.#opening ??= this.#open().finally(() => {
        this.#opening = undefined;
      });
      transaction = begin(await this.#opening);
    }
    // The task meets the same failure in its own requests.
    transaction.done.catch(() => {});
    return task(transaction);
  }

  async #open(): Promise<IDBPDatabase> {
    const database = await openDB(this.#name, 1, {
      upgrade(created) {
        created.createObjectStore('records');
        void created.createObjectStore('log', { autoIncrement: true }).add(randomId(), EPOCH);
      },
      // Someone wants to upgrade or delete it, and must not be kept waiting.
      blocking: () => database.close(),
    });
    if (!STORES.every((store) => database.objectStoreNames.contains(store))) {
      database.close();
      throw new Error('The database belongs to something else. Choose another name.');
    }
    if (this.epoch) this.#onChange();
    this.#database = database;
    return database;
  }
}

/** `seen` is passed in, as a write of this tab may end, and move the tab's own count on, meanwhile. */
async function readLog(
  transaction: Transaction<'readonly'>,
  seen: number,
  wantsEntries: boolean,
): Promise<Unseen> {
  const log = transaction.objectStore('log');
  const range = IDBKeyRange.lowerBound(seen, true);
  const [epoch, logOut, numbers, entries] = await Promise.all([
    log.get(EPOCH) as Promise<unknown>,
    log.get(LOG_OUT) as Promise<unknown>,
    log.getAllKeys(range) as Promise<number[]>,
    wantsEntries ? (log.getAll(range) as Promise<LogEntry[]>) : [],
  ]);
  const hasGap = numbers.length > 0 && numbers[0] !== seen + 1;
  return { epoch, logOut, entries, hasGap, lastNumber: numbers.at(-1) ?? seen };
}

async function lastNumberIn(transaction: Transaction<'readonly'>): Promise<number> {
  const cursor = await transaction.objectStore('log').openKeyCursor(null, 'prev');
  return (cursor?.key ?? EPOCH) as number;
}

function abort(transaction: IDBTransaction): void {
  try {
    transaction.abort();
  } catch {
    // It has aborted itself.
  }
}
