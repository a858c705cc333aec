import { fail } from '../../errors';
import { hasFields } from '../../identity/kind';
import { withoutProxies } from '../../identity/unproxy';
import type { Edit } from '../merge/conflict';
import { fieldOf, keepingClassOf, overlay } from '../merge/fields';
import { differences, topFields } from '../merge/paths';
import { parseOverlaid } from '../receive/schema';
import { checkedEntity, checkRow } from '../receive/validate';
import type { Reader } from '../state/reader';
import type { SaveOptions } from './saver';

/** The row in a reply to a create or an update. */
export interface SavedRow<T> {
  readonly row: T;
  /** If the reply was laid over what was sent, the fields that it had itself. */
  readonly ownFields?: T;
  /** Whether it was taken as the whole row, and yet lacks fields that were sent. */
  readonly isShort: boolean;
  /** The changed fields that came back at their old values. */
  readonly ignored: string[];
}

/** Throws unless the reply is a usable row of the entity that was sent. */
export function readReply<T extends object>(
  store: Reader<T>,
  edit: Edit<T>,
  value: unknown,
  mode: SaveOptions<T>['reply'],
): SavedRow<T> {
  checkRow(value, 'It');
  const reply = withoutProxies(value as T);
  const sent = edit.current as T;
  const isOverlaid = mode ? mode === 'partial' : isAcknowledgement(store, edit, reply);
  const row = isOverlaid
    ? overlaid(store, sent, reply)
    : keepingClassOf(sent, checkedEntity(store, reply, 'It'));
  store.prepare(row, 'It');
  if (edit.original && !store.keying.same(row, sent)) {
    fail('IDENTITY_CHANGED', 'It is another entity.');
  }

  const isDropped = (field: string): boolean =>
    fieldOf(sent, field) !== undefined && !(field in row);
  return {
    row,
    ...(isOverlaid && hasFields(sent) && { ownFields: fieldsNamedIn(reply, row) }),
    isShort: Object.keys(sent).some(isDropped),
    ignored: ignoredFields(store, edit, row),
  };
}

export function hasIdentity<T extends object>({ keying }: Reader<T>, reply: object): boolean {
  try {
    keying.check(reply, 'It');
    return true;
  } catch {
    return false;
  }
}

/** Whether the reply has an identity, and none of the other fields that the save changed. */
function isAcknowledgement<T extends object>(
  store: Reader<T>,
  { original, current }: Edit<T>,
  reply: T,
): boolean {
  const sent = current as T;
  if (!hasFields(reply) || !hasFields(sent) || !hasIdentity(store, reply)) return false;
  const changed = original
    ? differences(original, sent).map(([field]) => field)
    : Object.keys(sent);
  const isTheServers = (field: string): boolean =>
    store.keying.isIdentityField(sent, field) || store.rules.isVersionField(sent, field);
  return changed.every((field) => !(field in reply) || isTheServers(field));
}

function overlaid<T extends object>(store: Reader<T>, sent: T, reply: T): T {
  store.keying.check(reply, 'It');
  const row = parseOverlaid(store.options.schema, sent, overlay(sent, reply), reply, 'It');
  store.keying.check(row, 'It');
  return row;
}

/** The fields of `reply`, as the schema has left them in `row`. */
function fieldsNamedIn<T extends object>(reply: T, row: T): T {
  return Object.fromEntries(Object.entries(row).filter(([field]) => field in reply)) as T;
}

function ignoredFields<T extends object>(
  { rules }: Reader<T>,
  { original, current }: Edit<T>,
  row: T,
): string[] {
  if (!original) return [];
  const paths = rules
    .differences(original, current)
    .filter(
      (path) =>
        path.length && rules.agreeAt(original, row, path) && !rules.echoesAt(current, row, path),
    );
  return topFields(paths);
}
