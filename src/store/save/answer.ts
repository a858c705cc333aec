import { reasonOf, SamekeyError, show } from '../../errors';
import { type Fields, isObject } from '../../identity/kind';
import type { Edit } from '../merge/conflict';
import { keepingClassOf } from '../merge/fields';
import { checkedEntity } from '../receive/validate';
import type { Reader } from '../state/reader';
import type { StaleRowError } from './errors';
import { hasIdentity, readReply, type SavedRow } from './read-reply';
import type { SaveOptions } from './saver';

/** What a saver's reply, or its error, says about one entity. */
export type Answer<T> = { readonly kind: 'saved'; readonly reply?: SavedRow<T> } | Failure<T>;

/**
 * | kind          | did the server take it? | for example                            |
 * | ------------- | ----------------------- | -------------------------------------- |
 * | `stale`       | no                      | a `StaleRowError`                      |
 * | `refused`     | no                      | 400, 404, 422                          |
 * | `not-handled` | it never looked at it   | 401, 429, 503, a body that cannot go   |
 * | `lost`        | perhaps                 | no status, 408, 500, 502, 504          |
 * | `unusable`    | probably                | 2xx, with something that is not a row  |
 */
export type Failure<T> =
  | { readonly kind: 'refused' | 'not-handled' | 'lost' | 'unusable'; readonly error: unknown }
  | {
      readonly kind: 'stale';
      readonly error: unknown;
      /** Missing if the error was about another row of the batch. */
      readonly newer?: { readonly row: T | undefined };
    };

const LOST = [408, 500, 502, 504];
const NOT_HANDLED = [401, 429, 503];

export function answerToError<T extends object>(
  store: Reader<T>,
  edit: Edit<T>,
  error: unknown,
): Failure<T> {
  const { name, code } = (error ?? {}) as Partial<SamekeyError>;
  if (code === 'STALE_ROW') return answerToStaleRow(store, edit, error as StaleRowError<T>);
  const status = statusOf(error);
  if (code === 'INVALID_REPLY' || (status >= 200 && status < 300)) {
    return { kind: 'unusable', error };
  }
  const wasNeverSent = name === 'SamekeyError' && code !== 'HTTP_FAILED';
  if (wasNeverSent || NOT_HANDLED.includes(status)) return { kind: 'not-handled', error };
  return { kind: !status || LOST.includes(status) ? 'lost' : 'refused', error };
}

/** The HTTP status, wherever the common clients keep it. 0 if there is none. */
function statusOf(error: unknown): number {
  const { status, statusCode, response, code } = (error ?? {}) as Fields;
  const candidates = [status, statusCode, (response as Fields | undefined)?.status, code];
  const isStatus = (each: unknown): each is number =>
    typeof each === 'number' && each >= 100 && each < 600;
  return candidates.find(isStatus) ?? 0;
}

function answerToStaleRow<T extends object>(
  store: Reader<T>,
  { original, current }: Edit<T>,
  error: StaleRowError<T>,
): Failure<T> {
  if (error.row === null) return { kind: 'stale', error, newer: { row: undefined } };
  const entity = (original ?? current) as T;
  try {
    const row = keepingClassOf(entity, checkedEntity(store, error.row, 'It'));
    store.prepare(row, 'It');
    return { kind: 'stale', error, ...(store.keying.same(row, entity) && { newer: { row } }) };
  } catch (cause) {
    const message = `A StaleRowError holds ${show(error.row)}, not the newer row. ${reasonOf(cause)}`;
    return { kind: 'refused', error: new SamekeyError('INVALID_REPLY', message, { cause }) };
  }
}

export function answerToReply<T extends object>(
  store: Reader<T>,
  edit: Edit<T>,
  reply: unknown,
  mode: SaveOptions<T>['reply'],
): Answer<T> {
  const error = errorIn(store, reply);
  if (error) return answerToError(store, edit, error);
  if (!edit.current || reply == null || reply === '') return { kind: 'saved' };
  try {
    return { kind: 'saved', reply: readReply(store, edit, reply, mode) };
  } catch (cause) {
    const message = `The saver returned ${show(reply)}, not the saved row. ${reasonOf(cause)}`;
    return { kind: 'unusable', error: new SamekeyError('INVALID_REPLY', message, { cause }) };
  }
}

export function isError(value: unknown): value is Error {
  return value instanceof Error || tagOf(value) === '[object Error]';
}

/** A failure that was returned and not thrown: an `Error`, or a `Response` with an error's status. */
export function errorIn<T extends object>(store: Reader<T>, reply: unknown): Error | undefined {
  if (isError(reply)) return reply;
  if (!isObject(reply)) return undefined;
  const { ok, status } = reply as Partial<Response>;
  if (ok !== false || typeof status !== 'number') return undefined;
  // An entity may well have fields with these names.
  if (tagOf(reply) !== '[object Response]' && hasIdentity(store, reply)) return undefined;
  const message = `The saver returned a response with status ${status}.`;
  return Object.assign(new SamekeyError('HTTP_FAILED', message, { cause: reply }), { status });
}

function tagOf(value: unknown): string {
  return Object.prototype.toString.call(value);
}
