import { compareKeys } from './keys';

/** The records of one object store, sorted by key. */
export class Table {
  records = [];
  nextKey = 1;

  constructor({ keyPath = null, autoIncrement = false } = {}) {
    this.keyPath = keyPath;
    this.autoIncrement = autoIncrement;
  }

  /** Returns the function that puts the table back as it is now. */
  checkpoint() {
    const saved = { records: [...this.records], nextKey: this.nextKey };
    return () => Object.assign(this, saved);
  }

  read(range) {
    return this.records.slice(...this.#span(range));
  }

  delete(range) {
    const [start, end] = this.#span(range);
    this.records.splice(start, end - start);
  }

  put(value, givenKey, mayReplace) {
    const key = givenKey ?? this.nextKey;
    const index = this.#countBefore(key, false);
    const isTaken = index < this.records.length && compareKeys(this.records[index].key, key) === 0;
    if (isTaken && !mayReplace) throw new DOMException(`${key} exists`, 'ConstraintError');
    if (typeof key === 'number') this.nextKey = Math.max(this.nextKey, Math.floor(key) + 1);
    if (this.keyPath !== null) value[this.keyPath] = key;
    this.records.splice(index, isTaken ? 1 : 0, { key, value });
    return key;
  }

  #span({ lower, upper, lowerOpen, upperOpen }) {
    return [
      lower === undefined ? 0 : this.#countBefore(lower, lowerOpen),
      upper === undefined ? this.records.length : this.#countBefore(upper, !upperOpen),
    ];
  }

  #countBefore(key, countsEqual) {
    let low = 0;
    let high = this.records.length;
    while (low < high) {
      const middle = (low + high) >> 1;
      const order = compareKeys(this.records[middle].key, key);
      if (order < 0 || (order === 0 && countsEqual)) low = middle + 1;
      else high = middle;
    }
    return low;
  }
}
