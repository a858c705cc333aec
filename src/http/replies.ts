// What the response to a write, or to the GET of one row, is evidence of.
import { show } from '../errors';
import { isObject } from '../identity/kind';
import { mediaTypeOf } from './headers';
import { type HttpError, permanent } from './http-error';
import { failureOf, type Incoming } from './incoming';
import { pathOf } from './urls';

type Select<T, B> = ((body: B, response: Response) => T | null | undefined) | undefined;

/** The statuses that say that a row does not exist. */
export const GONE = [404, 410];

function diversion(incoming: Incoming): HttpError {
  return incoming.failure(`it was redirected to ${incoming.url}, which is not the row.`);
}

/** Whether a body that is not JSON is a word such as "OK". A page is more likely a log-in form. */
function isAcknowledgement(incoming: Incoming): boolean {
  const type = mediaTypeOf(incoming.response.headers);
  // Only ASCII marks are looked for, so a wrong charset does not matter.
  const text = new TextDecoder().decode(incoming.bytes).trim();
  if (/^(<|\{|\[\s*\{)/.test(text)) return false;
  if (type === 'text/plain') return true;
  return (type === 'text/html' || type === '') && !/<[a-z!/]/i.test(text);
}

/** The row in the reply to a create or an update. Undefined if it is a success with no row. */
export function savedRowOf<T, B>(reply: Incoming, select: Select<T, B>): T | undefined {
  let body: unknown;
  try {
    body = reply.json();
  } catch (error) {
    if (reply.isDiverted) throw diversion(reply);
    if (!isAcknowledgement(reply)) throw error;
  }
  const row = body !== undefined && select ? reply.apply('select', select, body) : body;
  // After a diversion only a row, whose identity the store checks, shows that the write arrived.
  if (reply.isDiverted && !isObject(row)) throw diversion(reply);
  return (row ?? undefined) as T | undefined;
}

/** Throws unless the reply to a DELETE shows that the row is gone. */
export function checkRemoved(reply: Incoming, collection: URL): void {
  if (!reply.isDiverted) return;
  // Some servers send the client back to the list after a removal.
  const isList =
    reply.response.ok &&
    pathOf(reply.url) === pathOf(collection) &&
    mediaTypeOf(reply.response.headers).endsWith('json');
  if (!isList) throw diversion(reply);
}

/** The row in the response to its GET, or null if the server says that there is none. */
export function fetchedRowOf<T, B>(incoming: Incoming, select: Select<T, B>): T | null {
  const { status } = incoming.response;
  if (GONE.includes(status)) {
    if (!incoming.isDiverted) return null;
    // The error must not carry this status, which would be taken for the row's removal.
    const fault = `it was redirected to ${incoming.url}, which answered ${status}.`;
    throw permanent(failureOf(incoming.request, undefined, fault));
  }
  const body = incoming.json();
  if (body === undefined) throw incoming.failure('a row is wanted, but the body is empty.');
  const row = select ? incoming.apply('select', select, body) : body;
  if (row === null || (isObject(row) && !Array.isArray(row))) return row as T | null;
  throw incoming.failure(
    `a row is wanted, but the body is ${show(body)}. Use select to find the row in it.`,
  );
}
