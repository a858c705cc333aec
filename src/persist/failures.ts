import { ReplaySubject } from 'rxjs';
import { type ErrorCode, reasonOf, SamekeyError } from '../errors';

const REPLAYED = 20;

/** Tells the app what has gone wrong with one storage. Each method returns the error that it tells of. */
export class Failures {
  readonly stream = new ReplaySubject<SamekeyError>(REPLAYED);
  readonly #storageName: string;

  constructor(storageName: string) {
    this.#storageName = storageName;
  }

  /** `action` completes "Could not … the storage". */
  report(action: string, cause: unknown, code: ErrorCode = 'STORAGE_FAILED'): SamekeyError {
    const message = `Could not ${action} ${this.#storageName}: ${reasonOf(cause)}`;
    const error = new SamekeyError(code, message, { cause });
    this.stream.next(error);
    return error;
  }

  reportUnencodable(what: string, cause: unknown): SamekeyError {
    const message = `${what} cannot be stored: ${reasonOf(cause)}`;
    const error = new SamekeyError('STORAGE_FAILED', message, { cause });
    // A subscriber may write, which it must not do while records are being staged.
    queueMicrotask(() => this.stream.next(error));
    return error;
  }
}
