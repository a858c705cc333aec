// The error of a save as a storage holds it: what says whether to try again, and what the server
// answered, from which a form shows its messages. The rest of an error may be anything.
import { reasonOf, SamekeyError } from '../../errors';
import { HttpError } from '../../http/http-error';
import { type Fields, isObject } from '../../identity/kind';
import { retryAfterOf, statusOf } from '../../time/retry';
import { isPlainJson } from '../values';

/** In characters. A longer body is a page of some kind, and no list of messages. */
const LONGEST_BODY = 10_000;

export function storedError(error: unknown): Fields | undefined {
  if (error === undefined) return undefined;
  return {
    message: String(reasonOf(error)),
    code: error instanceof SamekeyError ? error.code : undefined,
    status: statusOf(error),
    retryAfter: retryAfterOf(error),
    ...(error instanceof HttpError && { url: error.url, body: storedBody(error.body) }),
  };
}

function storedBody(body: unknown): unknown {
  return isPlainJson(body) && JSON.stringify(body).length <= LONGEST_BODY ? body : undefined;
}

export function readError(stored: unknown): Error | undefined {
  if (!isObject(stored)) return undefined;
  const { code, status, retryAfter, url, body } = stored as Partial<HttpError>;
  const message = String((stored as Fields).message);
  if (typeof url === 'string') {
    return new HttpError(message, { status: status ?? 0, url, retryAfter, body });
  }
  const error = code ? new SamekeyError(code, message) : new Error(message);
  return Object.assign(error, status ? { status } : {}, retryAfter ? { retryAfter } : {});
}
