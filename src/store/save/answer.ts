import { fail, reasonOf, SamekeyError, show } from '../../errors';
import type { Edit } from '../merge/conflict';
import { checkedEntity } from '../receive/validate';
import type { Reader } from '../state/reader';

/** What a saver's reply, or its error, says about one entity. */
export type Answer<T> =
  /** The server took the edit. It may have given its row. */
  | { readonly kind: 'saved'; readonly row: T | undefined }
  /** The saver threw. */
  | { readonly kind: 'refused'; readonly error: unknown }
  /** The reply makes no sense. The server may well have taken the edit, so it is never rolled back. */
  | { readonly kind: 'unusable'; readonly error: unknown };

export function answerToError(error: unknown): Answer<never> {
  const isUnusable = (error as Partial<SamekeyError> | undefined)?.code === 'INVALID_REPLY';
  return { kind: isUnusable ? 'unusable' : 'refused', error };
}

export function answerToReply<T extends object>(
  store: Reader<T>,
  { original, current }: Edit<T>,
  reply: unknown,
): Answer<T> {
  if (!current || reply == null || reply === '') return { kind: 'saved', row: undefined };
  try {
    const row = checkedEntity(store, reply as T, 'It');
    store.prepare(row, 'It');
    if (original && !store.keying.same(row, current)) {
      fail('IDENTITY_CHANGED', 'It is another entity.');
    }
    return { kind: 'saved', row };
  } catch (cause) {
    const message = `The saver returned ${show(reply)}, not the saved row. ${reasonOf(cause)}`;
    return { kind: 'unusable', error: new SamekeyError('INVALID_REPLY', message, { cause }) };
  }
}
