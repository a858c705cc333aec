import { clone } from './clone';
import { IDBKeyRange, rangeOf } from './keys';
import { Target } from './target';

export class IDBRequest extends Target {
  result;
  error = null;

  succeed(result) {
    this.result = result;
    this.fire('success');
  }
}

export class IDBObjectStore {
  #table;

  constructor(transaction, name, table) {
    this.transaction = transaction;
    this.name = name;
    this.#table = table;
  }

  get(query) {
    return this.#read(query, ([first]) => clone(first?.value));
  }

  getKey(query) {
    return this.#read(query, ([first]) => clone(first?.key));
  }

  getAll(query, count) {
    return this.#read(query, (records) => firstOf(records, count).map(({ value }) => clone(value)));
  }

  getAllKeys(query, count) {
    return this.#read(query, (records) => firstOf(records, count).map(({ key }) => clone(key)));
  }

  count(query) {
    return this.#read(query, (records) => records.length);
  }

  openCursor(query, direction = 'next') {
    const cursor = new IDBCursor(this.transaction, this.#table, rangeOf(query), direction);
    cursor.continue();
    return cursor.request;
  }

  openKeyCursor(query, direction) {
    return this.openCursor(query, direction);
  }

  put(value, key) {
    return this.#store(value, key, true);
  }

  add(value, key) {
    return this.#store(value, key, false);
  }

  delete(query) {
    const range = query instanceof IDBKeyRange ? query : IDBKeyRange.only(query);
    return this.#write(() => this.#table.delete(range));
  }

  clear() {
    return this.#write(() => this.#table.delete(rangeOf()));
  }

  #read(query, toResult) {
    const range = rangeOf(query);
    return this.transaction.enqueue(new IDBRequest(), () => toResult(this.#table.read(range)));
  }

  #store(value, givenKey, mayReplace) {
    const { keyPath, autoIncrement } = this.#table;
    const copy = clone(value);
    const key = keyPath === null ? clone(givenKey) : copy[keyPath];
    if (key === undefined && !autoIncrement) throw new DOMException('No key', 'DataError');
    this.transaction.written.push(copy);
    return this.#write(() => this.#table.put(copy, key, mayReplace));
  }

  #write(operation) {
    if (this.transaction.mode === 'readonly') throw new DOMException('Read only', 'ReadOnlyError');
    return this.transaction.enqueue(new IDBRequest(), operation);
  }
}

const firstOf = (records, count) => (count ? records.slice(0, count) : records);

export class IDBCursor {
  request = new IDBRequest();
  #transaction;
  #table;
  /** The keys that it has not passed yet. */
  #rest;

  constructor(transaction, table, range, direction) {
    this.#transaction = transaction;
    this.#table = table;
    this.#rest = range;
    this.direction = direction;
  }

  continue() {
    this.#transaction.enqueue(this.request, () => {
      const isForward = this.direction.startsWith('next');
      const record = this.#table.read(this.#rest).at(isForward ? 0 : -1);
      if (!record) return null;
      const { key, value } = record;
      const passed = isForward ? { lower: key, lowerOpen: true } : { upper: key, upperOpen: true };
      this.#rest = { ...this.#rest, ...passed };
      return Object.assign(this, { key, primaryKey: key, value: clone(value) });
    });
  }
}
