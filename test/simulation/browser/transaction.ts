import { IDBObjectStore } from './object-store';
import { Target } from './target';

export const nameList = (names) =>
  Object.assign([...names], { contains: Array.prototype.includes });

/**
 * Goes back and forth between the disk, which runs the waiting requests, and the page, which hears
 * their results and may add more. It writes in place, as no other transaction can look meanwhile.
 */
export class IDBTransaction extends Target {
  error = null;
  isWaitingForPage = false;
  /** It takes no more requests, and needs its page no longer. */
  isCommitting = false;
  busyUntil = 0;
  /** The values that it was given to store. */
  written = [];
  #browser;
  #tables;
  #names;
  #activeTask;
  #waiting = [];
  #undo;
  #hasTakenItsTime = false;
  #isFinished = false;

  constructor(browser, db, tables, names, mode) {
    super();
    this.db = db;
    this.mode = mode;
    this.page = browser.page;
    this.#browser = browser;
    this.#tables = tables;
    this.#names = names;
    this.#activeTask = browser.taskCount;
    browser.disk.begin(this);
  }

  get label() {
    return `${this.page.name}'s ${this.mode} of ${this.db.name}: ${this.objectStoreNames}`;
  }

  get objectStoreNames() {
    return nameList(this.#names ?? this.#tables.keys());
  }

  objectStore(name) {
    if (this.#isFinished) throw new DOMException('The transaction is over', 'InvalidStateError');
    if (!this.#covers(name)) throw new DOMException(`${name} is out of scope`, 'NotFoundError');
    return new IDBObjectStore(this, name, this.#tables.get(name));
  }

  commit() {
    if (!this.#isActive()) throw new DOMException('It is not active', 'InvalidStateError');
    this.isCommitting = true;
  }

  abort() {
    if (this.#isFinished || this.isCommitting) {
      throw new DOMException('It is too late to abort', 'InvalidStateError');
    }
    this.rollBack(null);
  }

  /** Whether a later transaction has to wait for this one. */
  excludes(later) {
    if (later.#tables !== this.#tables) return false;
    if (later.mode === 'readonly' && this.mode === 'readonly') return false;
    return later.#names?.some((name) => this.#covers(name)) ?? true;
  }

  enqueue(request, operation) {
    if (!this.#isActive()) throw new DOMException('It is not active', 'TransactionInactiveError');
    this.#waiting.push({ request, operation });
    return request;
  }

  /** The disk's next piece of work on this transaction. */
  advance() {
    if (this.#waiting.length) return this.#runRequests();
    this.isCommitting = true;
    if (this.mode === 'readwrite' && !this.#hasTakenItsTime) {
      this.#hasTakenItsTime = true;
      this.busyUntil = this.#browser.now + this.#browser.disk.timeToWrite(this.written);
      if (this.busyUntil > this.#browser.now) return;
    }
    if (this.mode === 'readwrite' && this.#browser.disk.isFull) {
      return this.rollBack(new DOMException('The disk is full', 'QuotaExceededError'));
    }
    this.#finish(() => this.fire('complete'));
  }

  rollBack(error) {
    for (const undo of this.#undo ?? []) undo();
    this.error = error;
    this.#finish(() => {
      for (const { request } of this.#waiting) {
        request.error ??= new DOMException('The transaction was aborted', 'AbortError');
        request.fire('error');
        this.fire('error', { target: request });
      }
      this.fire('abort');
    });
  }

  #runRequests() {
    if (this.mode !== 'readonly') {
      this.#undo ??= this.objectStoreNames.map((name) => this.#tables.get(name).checkpoint());
    }
    const results = [];
    for (const { request, operation } of this.#waiting) {
      try {
        results.push({ request, result: operation() });
      } catch (error) {
        request.error = error;
        return this.rollBack(error);
      }
    }
    this.#waiting = [];
    this.isWaitingForPage = !this.isCommitting;
    this.#browser.post(this.page, 'idb', () => {
      this.isWaitingForPage = false;
      this.#activeTask = this.#browser.taskCount;
      for (const { request, result } of results) request.succeed(result);
    });
  }

  #finish(tellPage) {
    this.#isFinished = true;
    this.#browser.disk.end(this);
    this.#browser.post(this.page, 'idb', tellPage);
  }

  #covers(name) {
    return this.#names ? this.#names.includes(name) : this.#tables.has(name);
  }

  #isActive() {
    return this.#activeTask === this.#browser.taskCount && !this.isCommitting && !this.#isFinished;
  }
}
