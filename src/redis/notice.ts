// A notice tells the other processes what has become outdated.
import { type Key, type KeyFilter, matches } from '../cache/port';
import { deepEqual } from '../identity/equal';
import { type Codec, expectSound, readIdentity, storedIdentityOf } from '../persist/codec';
import { fromText, toText } from '../persist/values';
import type { StorePort } from '../store/port';

/** A function cannot be sent, so `keys` are those that it is known to match. */
export type Invalidation = { readonly prefix: Key } | { readonly keys: readonly Key[] };

/** `saved` has the table keys of the rows that a save changed or removed. */
export type Notice = Invalidation | { readonly saved: readonly unknown[] };

export const EVERYTHING: Invalidation = { prefix: [] };
export const NOTHING: Invalidation = { keys: [] };

export function filterOf(invalidation: Invalidation): KeyFilter {
  if ('prefix' in invalidation) return invalidation.prefix;
  return (key) => invalidation.keys.some((each) => deepEqual(each, key));
}

/** A stored result, as far as a notice may concern it. */
export interface Subject {
  readonly key: Key;
  /** If not, the function of an invalidation has never been asked about it. */
  readonly isIndexed: boolean;
  lists(rowKey: unknown): boolean;
}

export function outdates(notice: Notice, subject: Subject): boolean {
  if ('saved' in notice) return notice.saved.some((rowKey) => subject.lists(rowKey));
  return ('keys' in notice && !subject.isIndexed) || matches(filterOf(notice), subject.key);
}

export function textOfSave<T extends object>(
  port: StorePort<T>,
  codec: Codec<T>,
  rows: readonly T[],
): string {
  return codec.encode(1, { saved: rows.map((row) => storedIdentityOf(port, row)) });
}

/** Throws unless the text is a notice that this version of the app can read. */
export function readNotice<T extends object>(
  port: StorePort<T>,
  codec: Codec<T>,
  text: string,
): Notice {
  const decoded = codec.decode(1, text);
  const { saved } = decoded.data;
  if (!Array.isArray(saved)) return asInvalidation(decoded.data);
  // After a migration the same row may have another key.
  if (decoded.isOfOlderApp) return EVERYTHING;
  return { saved: saved.map((identity) => readIdentity(port, decoded, identity as never)) };
}

/** What goes on the channel. The first release reads the invalidation, and knows of no log. */
export function messageOf(invalidation: Invalidation): string {
  return toText({ ...invalidation, isLogged: true });
}

/** The invalidation of a message that has no entry in the log. */
export function unloggedInvalidationOf(message: string): Invalidation | undefined {
  const data = fromText(message) as { isLogged?: boolean };
  return data.isLogged ? undefined : asInvalidation(data);
}

function asInvalidation({ prefix, keys }: Record<string, unknown>): Invalidation {
  if (Array.isArray(prefix)) return { prefix };
  expectSound(Array.isArray(keys), 'an invalidation');
  return { keys: keys as Key[] };
}
