import { demand, fail } from '../errors';
import type { EntitySaver, IdempotentSaver, SaveContext } from '../store';
import { DEFAULT_CONCURRENCY, findSaveContext } from '../store/port';
import { createdRowOf, idFieldOf } from './created-row';
import { exchange, type HttpOptions } from './exchange';
import type { Incoming } from './incoming';
import { checkLockOptions, explainRefusedCreate, fieldsOfOldLock, Lock } from './lock';
import { checkUpdateKind, createPayload, type Payload, updatePayload } from './payload';
import { checkRemoved, GONE, savedRowOf } from './replies';
import { Resource, type Segment } from './resource';
import { wholeRowFor } from './whole-row';

/** The options of `restSaver`. `B` is the type of a parsed reply. */
export interface RestSaverOptions<T, B = unknown> extends HttpOptions {
  /** The path segment, or segments, that follow the URL. The `id` field by default. */
  id?: (entity: T) => Segment | readonly Segment[];
  /**
   * `'put'`, the default, sends the whole entity. `'fields'` PATCHes the changed top-level fields
   * whole, which most servers need. The others PATCH only the nested values that changed: `'patch'`
   * is a merge patch sent as `application/json`.
   */
  update?: 'put' | 'fields' | 'patch' | 'merge-patch' | 'json-patch';
  /** What to send for an entity, if not all of it as it is. */
  body?: (entity: T, operation: 'create' | 'update') => object;
  /** Takes the saved row out of an envelope. It is not called for an empty body. */
  select?: (body: B, response: Response) => T | undefined;
  /** A create leaves out the temporary id. A reply that gives no id is then unsure. */
  serverIds?: boolean;
  /** The `If-Match` of an update or a removal. After a 409 or 412 the newer row is read and merged. */
  ifMatch?: (original: T) => string | null | undefined;
  /** A field that goes with every update. After a 409 or 412 the newer row is read and merged. */
  versionField?: string;
  /** Sends an `Idempotency-Key`, and promises that the server takes a repeated key only once. */
  idempotent?: boolean;
}

/** As many requests as a browser makes to one HTTP/1.1 host. */
const CONCURRENCY = 6;

/** A saver that POSTs to a collection's URL, and PUTs, PATCHes and DELETEs at `url/id`. */
export function restSaver<T extends object, B = unknown>(
  url: string | URL,
  options: RestSaverOptions<T, B> = {},
): Required<EntitySaver<T>> & IdempotentSaver<T> {
  const { update: kind = 'put', body = (entity) => entity, serverIds, idempotent } = options;
  checkUpdateKind(kind);
  checkLockOptions(options);
  const resource = new Resource(url, options);

  function keyHeaders(context: SaveContext | undefined): Record<string, string> {
    if (!idempotent) return {};
    demand(context, 'An idempotent restSaver takes the very entity that save handed out', context);
    return { 'idempotency-key': context.key };
  }

  // No request gets the save's signal. Aborting a write would only lose its reply.
  function send(target: URL, payload: Payload, headers: Record<string, string>): Promise<Incoming> {
    return exchange(options, {
      method: payload.method,
      url: target,
      trusted: target.origin,
      headers: { 'content-type': payload.type, ...headers },
      body: payload.body,
    });
  }

  async function create(entity: T): Promise<T | undefined> {
    const headers = keyHeaders(findSaveContext(entity));
    const idField = idFieldOf(resource, entity);
    const omitted = [...(serverIds ? [idField] : []), ...fieldsOfOldLock(options)];
    const payload = createPayload(body(entity, 'create'), omitted);
    let reply: Incoming;
    try {
      reply = await send(resource.collectionUrl(), payload, headers);
    } catch (error) {
      throw serverIds ? error : await explainRefusedCreate(error, resource, options, entity);
    }
    const row = await createdRowOf(reply, resource, entity, idField);
    if (row !== undefined || !serverIds) return row;
    fail(
      'INVALID_REPLY',
      `POST ${reply.url} answered ${reply.response.status} with neither the row nor its Location, so its id is unknown. The server has probably created it.`,
    );
  }

  async function update(entity: T, original: T): Promise<T | undefined> {
    const context = findSaveContext(entity) ?? findSaveContext(original);
    const lock = new Lock(resource, options, original);
    const headers = { ...lock.headers, ...keyHeaders(context) };
    const reply = await lock.around(async () => {
      const needsWhole = kind === 'put' && context?.partial;
      const sent = needsWhole ? await wholeRowFor(resource, lock, entity, original) : entity;
      const payload = updatePayload(
        kind,
        body(original, 'update'),
        body(sent, 'update'),
        lock.version,
      );
      // The edit may be of a field that is part of the URL, which the server knows by its old value.
      return send(resource.urlOf(original), payload, headers);
    });
    return savedRowOf(reply, options.select);
  }

  async function remove(original: T): Promise<void> {
    const lock = new Lock(resource, options, original);
    const headers = { ...lock.headers, ...keyHeaders(findSaveContext(original)) };
    const reply = await lock.around(async () => {
      const target = await lock.removalUrl();
      const request = { method: 'DELETE', url: target, trusted: target.origin, headers };
      // Already gone is what was wanted.
      return exchange(options, { ...request, accepts: GONE });
    });
    checkRemoved(reply, resource.collectionUrl());
  }

  const saver = { create, update, remove, [DEFAULT_CONCURRENCY]: CONCURRENCY };
  return idempotent ? { ...saver, idempotent } : saver;
}
