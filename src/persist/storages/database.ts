import { type IDBPDatabase, type IDBPTransaction, openDB } from 'idb';
import { randomId } from '../storage';

/** `records` holds the texts, and `log` is described in `change-log.ts`. */
const STORES = ['records', 'log'];
/** Under this key the log holds a random name for the database, which tells when it was recreated. */
export const EPOCH = 0;

export type Transaction<Mode extends IDBTransactionMode> = IDBPTransaction<unknown, string[], Mode>;

/** One IndexedDB database, which is opened when it is needed, and again if it has been closed. */
export class Database {
  readonly #name: string;
  readonly #onOpen: () => void;
  #open: IDBPDatabase | undefined;
  #opening: Promise<IDBPDatabase> | undefined;

  constructor(name: string, onOpen: () => void) {
    this.#name = name;
    this.#onOpen = onOpen;
  }

  /** Starts the transaction before it returns, if the database is open. */
  async transact<Mode extends IDBTransactionMode, R>(
    mode: Mode,
    task: (transaction: Transaction<Mode>) => Promise<R>,
  ): Promise<R> {
    const transaction = this.#beginIfOpen(mode) ?? begin(await this.#whenOpen(), mode);
    // The task meets the same failure in its own requests.
    transaction.done.catch(() => {});
    return task(transaction);
  }

  close(): void {
    this.#open?.close();
  }

  #beginIfOpen<Mode extends IDBTransactionMode>(mode: Mode): Transaction<Mode> | undefined {
    try {
      return this.#open && begin(this.#open, mode);
    } catch {
      this.#open = undefined;
      return undefined;
    }
  }

  #whenOpen(): Promise<IDBPDatabase> {
    this.#opening ??= this.#connect().finally(() => {
      this.#opening = undefined;
    });
    return this.#opening;
  }

  async #connect(): Promise<IDBPDatabase> {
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
    this.#onOpen();
    this.#open = database;
    return database;
  }
}

function begin<Mode extends IDBTransactionMode>(
  database: IDBPDatabase,
  mode: Mode,
): Transaction<Mode> {
  return database.transaction(STORES, mode, { durability: 'strict' });
}
