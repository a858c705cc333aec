// Finding out which row a POST made.
import { fail } from '../errors';
import { type Fields, isObject } from '../identity/kind';
import { findSaveContext } from '../store/port';
import type { Incoming } from './incoming';
import { savedRowOf } from './replies';
import type { Resource } from './resource';
import { lastSegmentOf, pathOf, resolveLink } from './urls';

/** The field that holds a new entity's id: its identity field or, of several, the one that ends its URL. */
export function idFieldOf<T extends object, B>(resource: Resource<T, B>, entity: T): string {
  const context = findSaveContext(entity);
  // A saver that wraps this one may pass a copy, of which the store knows nothing.
  if (!context && 'id' in entity) return 'id';
  const fields = Object.keys(entity).filter((field) => context?.isIdentityField(field) ?? true);
  if (fields.length === 1) return fields[0];
  const url = resource.findUrlOf(entity);
  const endsUrl = (field: string): boolean =>
    url !== undefined &&
    encodeURIComponent(String((entity as Fields)[field])) === lastSegmentOf(url);
  return fields.findLast(endsUrl) ?? 'id';
}

/** The entity with the id that ends `url`, which stays a number if the temporary one was. */
function withIdFrom<T extends object>(url: URL, entity: T, idField: string): T {
  const segment = lastSegmentOf(url);
  const isNumber = typeof (entity as Fields)[idField] === 'number' && /^\d+$/.test(segment);
  try {
    return { ...entity, [idField]: isNumber ? Number(segment) : decodeURIComponent(segment) };
  } catch {
    return entity;
  }
}

/** The row exists, and a failure would have it created again. So its URL alone may have to do. */
async function rowAt<T extends object, B>(
  url: URL,
  resource: Resource<T, B>,
  entity: T,
  idField: string,
): Promise<T> {
  let cause: unknown;
  try {
    const row = await resource.read(url);
    if (row) return row;
  } catch (error) {
    cause = error;
  }
  const isThere = (row: T): boolean => {
    const own = resource.findUrlOf(row);
    return own !== undefined && pathOf(own) === pathOf(url);
  };
  return (
    [entity, withIdFrom(url, entity, idField)].find(isThere) ??
    fail('INVALID_REPLY', `It was created at ${url.href}, which could not be read.`, cause)
  );
}

/** The row in the reply, or else the one at its Location. Undefined if the reply has neither. */
export async function createdRowOf<T extends object, B>(
  reply: Incoming,
  resource: Resource<T, B>,
  entity: T,
  idField: string,
): Promise<T | undefined> {
  const { status, headers } = reply.response;
  const row = savedRowOf(reply, resource.options.select);
  // The Location of a 202 is that of a job, not of the row.
  const location = status === 202 ? null : headers.get('location');
  if (!location || (isObject(row) && (idField in row || resource.findUrlOf(row)))) return row;
  const url = resolveLink(location, reply.url);
  if (!url) fail('INVALID_REPLY', `It was created at "${location}", which is not an HTTP URL.`);
  const namesNoRow = pathOf(url) === pathOf(reply.request.url) && !url.search;
  return namesNoRow ? row : rowAt(url, resource, entity, idField);
}
