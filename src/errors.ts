/** The stable reasons for which samekey throws. docs/errors.md gives the remedy for each. */
export type ErrorCode =
  | 'CONFLICT'
  | 'DISPOSED'
  | 'DUPLICATE_IDENTITY'
  | 'ENDLESS_LOOP'
  | 'HTTP_FAILED'
  | 'IDENTITY_CHANGED'
  | 'INVALID_ARGUMENT'
  | 'INVALID_HASH'
  | 'INVALID_REPLY'
  | 'INVALID_ROWS'
  | 'KEY_MUTATED'
  | 'MISSING_IDENTITY'
  | 'NOT_FOUND'
  | 'OUT_OF_RANGE'
  | 'SAVE_FAILED'
  | 'SCHEMA_FAILED'
  | 'STALE_ROW'
  | 'STORAGE_FAILED'
  | 'TOO_DEEP'
  | 'UNIQUE_VIOLATION'
  | 'UNREADABLE_DATA'
  | 'UNSAFE_IDENTITY'
  | 'UNSAVED_REFERENCE'
  | 'VERSION_MISMATCH';

/** Every error that samekey raises. Branch on `code`; the message is for people and may change. */
export class SamekeyError extends Error {
  /** Tells it from other errors where `instanceof` cannot. */
  override name = 'SamekeyError';
  /** Why it was raised. docs/errors.md gives the remedy for each code. */
  readonly code: ErrorCode;

  constructor(code: ErrorCode, message: string, options?: { cause?: unknown }) {
    super(message, options);
    this.code = code;
  }
}

export function fail(code: ErrorCode, message: string, cause?: unknown): never {
  throw new SamekeyError(code, message, cause === undefined ? {} : { cause });
}

/** Refuses an argument, saying what was wanted and what came. */
export function demand(valid: unknown, wanted: string, got: unknown): asserts valid {
  if (!valid) fail('INVALID_ARGUMENT', `${wanted}, but got ${show(got)}.`);
}

/** A short rendering of any value for a message. It never throws. */
export function show(value: unknown): string {
  try {
    const isData = typeof value === 'object' || typeof value === 'string';
    const spell = (_: string, part: unknown): unknown =>
      typeof part === 'bigint' ? `${part}n` : part;
    // eslint-disable-next-line @typescript-eslint/no-base-to-string -- objects go the other way
    const text = isData ? JSON.stringify(value, spell) : String(value);
    return text.length > 80 ? `${text.slice(0, 80)}…` : text;
  } catch {
    return 'an object';
  }
}

/** What was thrown, for a message. */
export function reasonOf(error: unknown): string {
  const { message, name } = (error ?? {}) as Partial<Error>;
  // The error of a full disk has a name and no message.
  return message === '' ? (name ?? show(error)) : (message ?? show(error));
}
