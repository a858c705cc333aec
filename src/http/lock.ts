// Optimistic locks: naming the version that a write is made against, and reading a refusal.
import { demand, fail } from '../errors';
import type { Fields } from '../identity/kind';
import { structural } from '../identity/structural';
import { StaleRowError } from '../store';
import { HttpError } from './http-error';
import type { Version } from './payload';
import { GONE } from './replies';
import type { Resource } from './resource';

interface LockOptions<T> {
  ifMatch?: (original: T) => string | null | undefined;
  versionField?: string;
}

/** CouchDB takes this field in the query of a DELETE, and refuses it on a new document. */
const COUCH_REVISION = '_rev';

function isStaleRefusal(error: unknown): boolean {
  return error instanceof HttpError && (error.status === 409 || error.status === 412);
}

/** The version of one row, as its original gives it. With neither option it does nothing. */
export class Lock<T extends object, B> {
  /** The headers of the write. */
  readonly headers: Record<string, string>;
  /** What the body of an update must hold. */
  readonly version: Version | undefined;

  readonly #resource: Resource<T, B>;
  readonly #options: LockOptions<T>;
  readonly #original: T;
  readonly #marks: readonly unknown[];

  constructor(resource: Resource<T, B>, options: LockOptions<T>, original: T) {
    const { versionField: field } = options;
    this.#resource = resource;
    this.#options = options;
    this.#original = original;
    this.#marks = this.#marksOf(original);
    this.headers = options.ifMatch ? { 'if-match': String(this.#marks[0]) } : {};
    this.version = field === undefined ? undefined : { field, value: (original as Fields)[field] };
  }

  /** Whether the server's row has another version than the original. */
  isBehind(row: T): boolean {
    // The original may hold a Date where the row, which no schema has parsed, holds its text.
    const asText = (marks: readonly unknown[]): string[] =>
      marks.map((mark) => (typeof mark === 'bigint' ? String(mark) : JSON.stringify(mark)));
    return !structural.equals(asText(this.#marksOf(row)), asText(this.#marks));
  }

  /** Makes a write under this lock. A newer row is thrown to the store, which merges it and retries. */
  async around<R>(write: () => Promise<R>): Promise<R> {
    if (this.#marks.includes(undefined)) await this.#fetchVersion();
    try {
      return await write();
    } catch (error) {
      const mayBeGone = error instanceof HttpError && GONE.includes(error.status);
      if (!this.#marks.length || !(isStaleRefusal(error) || mayBeGone)) throw error;
      // If the row cannot be read, the refusal is still the best account of what happened.
      const row = await this.#resource.readAgain(this.#original).catch(() => undefined);
      // With the version unchanged, the refusal is about something else, such as a unique name.
      if (row === undefined || (row && !this.isBehind(row))) throw error;
      throw new StaleRowError(row, { cause: error });
    }
  }

  /** Where to send the DELETE. It has no body, so a version that cannot go along is checked first. */
  async removalUrl(): Promise<URL> {
    const url = this.#resource.urlOf(this.#original);
    if (this.version?.field === COUCH_REVISION) {
      url.searchParams.set('rev', String(this.version.value));
    } else if (this.version && !this.#options.ifMatch) {
      const row = await this.#resource.readAgain(this.#original);
      if (row && this.isBehind(row)) throw new StaleRowError(row);
    }
    return url;
  }

  /** The tag and the version, as far as the options ask for them. One that is missing is undefined. */
  #marksOf(row: T): unknown[] {
    const { ifMatch, versionField } = this.#options;
    const marks: unknown[] = [];
    if (ifMatch) marks.push(ifMatch(row) || undefined);
    if (versionField !== undefined) marks.push((row as Fields)[versionField]);
    return marks;
  }

  /** A write with no version would not be locked, so the store is first given a row that has one. */
  async #fetchVersion(): Promise<never> {
    const row = await this.#resource.readAgain(this.#original);
    if (row === null || (row && !this.#marksOf(row).includes(undefined))) {
      throw new StaleRowError(row);
    }
    const { href } = this.#resource.urlOf(this.#original);
    fail('INVALID_ARGUMENT', `ifMatch or versionField finds no version in the row at ${href}.`);
  }
}

export function checkLockOptions<T>({ ifMatch, versionField }: LockOptions<T>): void {
  demand(ifMatch === undefined || typeof ifMatch === 'function', 'ifMatch is a function', ifMatch);
  demand(
    versionField === undefined || typeof versionField === 'string',
    'versionField is the name of a field',
    versionField,
  );
}

/** The fields to leave out of a create. An entity that the server once removed still has them. */
export function fieldsOfOldLock<T>({ versionField }: LockOptions<T>): string[] {
  return versionField === COUCH_REVISION ? [versionField] : [];
}

/** A create that is refused as its id is taken may be the repeat of one whose reply was lost. */
export async function explainRefusedCreate<T extends object, B>(
  error: unknown,
  resource: Resource<T, B>,
  { ifMatch, versionField }: LockOptions<T>,
  entity: T,
): Promise<unknown> {
  const isLocked = ifMatch !== undefined || versionField !== undefined;
  if (!isLocked || !isStaleRefusal(error)) return error;
  const row = await resource.readAgain(entity).catch(() => undefined);
  return row ? new StaleRowError(row, { cause: error }) : error;
}
