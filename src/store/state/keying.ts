import { fail, show } from '../../errors';
import { deepEqual } from '../../identity/equal';
import { type Fields, hasFields, isObject, isPlain } from '../../identity/kind';
import {
  demandStrategy,
  type HashingStrategy,
  type KeyedStrategy,
  type KeyPart,
} from '../../identity/strategy';
import { fieldNames, fieldOf, withField } from '../merge/fields';

/** Any object that carries the identity fields; with a one-field identity, also the bare value. */
export type Ref<T> = Partial<T> | string | number | bigint | boolean | Date;

/** What a message calls the value at fault: a row's index in its list, or a phrase. */
export type Subject = number | string;

export function nameOf(subject: Subject): string {
  return typeof subject === 'number' ? `Row ${subject}` : subject;
}

/**
 * Turns entities and refs into table keys. An identity of one part is keyed by that part's value,
 * which is what lets a bare id find its entity. Any other identity is keyed by the entity.
 */
export class Keying<T extends object> {
  /** Compares keys, not entities. */
  readonly strategy: HashingStrategy<unknown>;
  readonly #parts: readonly KeyPart[];
  readonly #only: KeyPart | undefined;
  /** The prototypes of the ids seen so far that are instances of a class. */
  readonly #idClasses = new Set<unknown>();
  #hasPlainIds = false;

  constructor(identity: KeyedStrategy<T>) {
    demandStrategy(identity);
    this.#parts = identity.parts ?? [];
    this.#only = this.#parts.length === 1 ? this.#parts[0] : undefined;
    this.strategy = this.#only?.strategy ?? identity;
  }

  /** Whether nothing less than the whole entity is known to identify it. */
  get isOpaque(): boolean {
    return !this.#only && !(this.#parts.length && this.#parts.every(({ field }) => field));
  }

  keyOf(entity: T): unknown {
    return this.#only ? this.#only.read(entity) : entity;
  }

  keyOfRef(ref: unknown): unknown {
    if (!this.#only) {
      if (!isObject(ref)) {
        const fields = this.#parts.flatMap(({ field }) => field ?? []).join(', ');
        fail(
          'MISSING_IDENTITY',
          `${show(ref)} is no ref. Pass an object with ${fields || 'the identity'}.`,
        );
      }
      return this.check(ref, 'The ref');
    }
    const { field, read } = this.#only;
    if (!isObject(ref) || this.#isIdObject(ref)) return ref;
    const isBare = field ? !(field in ref) : Array.isArray(ref) || ref instanceof Date;
    return isBare ? ref : read(ref);
  }

  /** An id may be an object with a member that is named like the identity field, as ObjectId is. */
  #isIdObject(ref: object): boolean {
    if (isPlain(ref)) return false;
    if (this.#idClasses.has(Object.getPrototypeOf(ref))) return true;
    const field = this.#only?.field;
    // Before any row has come, a value class shows by a `toJSON` that gives text, and no such field.
    const { toJSON } = ref as { toJSON?: () => unknown };
    const isValue = !!field && !Object.hasOwn(ref, field) && typeof toJSON === 'function';
    return isValue && typeof toJSON.call(ref) === 'string' && isObject((ref as Fields)[field]);
  }

  /** Whether an object that `keyOfRef` has left as it is can be a key, or is only a row without its id. */
  isKey(value: object): boolean {
    return !this.#only?.field || !isPlain(value) || this.#hasPlainIds;
  }

  same(a: T, b: T): boolean {
    return this.strategy.equals(this.keyOf(a), this.keyOf(b));
  }

  hasKey(entity: T, key: unknown): boolean {
    return this.strategy.equals(this.keyOf(entity), key);
  }

  /** Whether some part of the key is null or missing. */
  isBlank(entity: T): boolean {
    return this.#parts.some(({ read }) => read(entity) == null);
  }

  /** The least that finds the entity again, for messages and for stored lists. */
  brief(key: unknown): unknown {
    if (this.#only ?? this.isOpaque) return key;
    return Object.fromEntries(this.#parts.map(({ field, read }) => [field, read(key)]));
  }

  describe(entity: T): string {
    return `Entity ${show(this.brief(this.keyOf(entity)))}`;
  }

  isIdentityField(entity: T, field: string): boolean {
    if (this.#parts.length && this.#parts.every((part) => part.field)) {
      return this.#parts.some((part) => part.field === field);
    }
    // A key function does not say what it reads, so the field is tried.
    try {
      return !this.same(entity, withField(entity, field, Symbol().toString()));
    } catch {
      return true;
    }
  }

  /** `entity` under the identity of `holder`. It finds the identity fields by trying each. */
  withIdentityOf(entity: T, holder: T): T {
    if (this.same(entity, holder) || !hasFields(entity)) return entity;
    return fieldNames(entity, holder).reduce((result, field) => {
      const [own, held] = [fieldOf(entity, field), fieldOf(holder, field)];
      if (deepEqual(own, held) || this.same(holder, withField(holder, field, own))) return result;
      return withField(result, field, held);
    }, entity);
  }

  /** The key of a row. Refuses one whose identity is missing or cannot be trusted. */
  check(row: object, subject: Subject): unknown {
    const id = this.#only?.field ? this.#only.read(row) : undefined;
    if (typeof id === 'string' || Number.isSafeInteger(id)) return id;
    let known = false;
    let fault: unknown;
    try {
      if (!this.#parts.length) known = Number.isFinite(this.strategy.hash(row));
      for (const part of this.#parts) {
        const value = part.read(row);
        if (!part.field && Array.isArray(value)) {
          for (const item of value) known = checkPart(item, 'key', subject) || known;
        } else known = checkPart(value, part.field ?? 'key', subject) || known;
      }
    } catch (error) {
      if ((error as Fields | undefined)?.name === 'SamekeyError') throw error;
      known = false;
      fault = error;
    }
    if (!known) {
      missing(
        subject,
        this.#parts.map(({ field }) => field ?? 'key'),
        fault,
      );
    }
    const key = this.keyOf(row as T);
    this.#hasPlainIds ||= isPlain(key);
    const prototype: unknown = isObject(key) && !isPlain(key) && Object.getPrototypeOf(key);
    if (prototype && prototype !== Object.getPrototypeOf(row)) this.#idClasses.add(prototype);
    return key;
  }
}

/** Whether the part helps to identify its row. */
function checkPart(value: unknown, name: string, subject: Subject): boolean {
  if (value === undefined) missing(subject, [name]);
  if (Number.isInteger(value) && !Number.isSafeInteger(value)) {
    fail(
      'UNSAFE_IDENTITY',
      `${nameOf(subject)} has "${name}" ${show(value)}, too large to be exact. Send it as a string.`,
    );
  }
  return value !== null;
}

function missing(subject: Subject, names: string[], cause?: unknown): never {
  const what = names.map(show).join(', ') || 'identity';
  fail(
    'MISSING_IDENTITY',
    `${nameOf(subject)} has no ${what}. Every entity needs its identity.`,
    cause,
  );
}
