/** The databases of a browser, and the transactions that are under way on them. */
export class Disk {
  /** By name: `{ version, tables }`, and its `creator` until it is set up. */
  databases = new Map();
  /** While this is set, every write is aborted. */
  isFull = false;
  /** How many milliseconds it takes to commit these values. */
  timeToWrite = (_values) => 0;
  #browser;
  /** In the order of their creation. */
  #transactions = [];

  constructor(browser) {
    this.#browser = browser;
  }

  begin(transaction) {
    this.#transactions.push(transaction);
  }

  end(transaction) {
    this.#transactions = this.#transactions.filter((other) => other !== transaction);
  }

  /** The transactions that wait neither for their page, nor for time, nor for an earlier one. */
  ready() {
    return this.#transactions.filter(
      (transaction, index) =>
        !transaction.isWaitingForPage &&
        transaction.busyUntil <= this.#browser.now &&
        !this.#transactions.slice(0, index).some((earlier) => earlier.excludes(transaction)),
    );
  }

  /** When the next slow write ends. */
  nextDue() {
    const times = this.#transactions.map(({ busyUntil }) => busyUntil);
    return Math.min(...times.filter((time) => time > this.#browser.now));
  }

  /** Ends the work of a closed page. Returns whether a write of it is still to go through. */
  abandon(page, keepsCommits) {
    const own = this.#transactions.filter((transaction) => transaction.page === page);
    for (const transaction of own) {
      const survives = keepsCommits && transaction.isCommitting && transaction.mode !== 'readonly';
      if (!survives) transaction.rollBack(null);
    }
    return this.#transactions.some((transaction) => transaction.page === page);
  }
}
