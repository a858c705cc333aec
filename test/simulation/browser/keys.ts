/** Orders IndexedDB keys: numbers, then texts, then arrays. The model has no others. */
export function compareKeys(one, other) {
  const byKind = rankOf(one) - rankOf(other);
  if (byKind !== 0) return byKind;
  if (!Array.isArray(one)) {
    if (one === other) return 0;
    return one < other ? -1 : 1;
  }
  for (let i = 0; i < Math.min(one.length, other.length); i++) {
    const order = compareKeys(one[i], other[i]);
    if (order !== 0) return order;
  }
  return one.length - other.length;
}

function rankOf(key) {
  if (typeof key === 'number' && !Number.isNaN(key)) return 0;
  if (typeof key === 'string') return 1;
  if (Array.isArray(key)) return 2;
  throw new DOMException(`${key} is not a key`, 'DataError');
}

export class IDBKeyRange {
  constructor(lower, upper, lowerOpen = false, upperOpen = false) {
    Object.assign(this, { lower, upper, lowerOpen, upperOpen });
  }

  static only(key) {
    return IDBKeyRange.bound(key, key);
  }

  static lowerBound(lower, isOpen) {
    rankOf(lower);
    return new IDBKeyRange(lower, undefined, isOpen, true);
  }

  static upperBound(upper, isOpen) {
    rankOf(upper);
    return new IDBKeyRange(undefined, upper, true, isOpen);
  }

  static bound(lower, upper, lowerOpen, upperOpen) {
    const order = compareKeys(lower, upper);
    if (order > 0 || (order === 0 && (lowerOpen || upperOpen))) {
      throw new DOMException('The range is empty', 'DataError');
    }
    return new IDBKeyRange(lower, upper, lowerOpen, upperOpen);
  }
}

/** The range that a request means by a key, a range or nothing. */
export function rangeOf(query) {
  if (query === undefined || query === null) return new IDBKeyRange();
  return query instanceof IDBKeyRange ? query : IDBKeyRange.only(query);
}
