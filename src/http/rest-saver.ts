import type { EntitySaver } from '../store';
import { createdRowOf } from './created-row';
import { exchange, type HttpOptions } from './exchange';
import type { Incoming } from './incoming';
import { checkUpdateKind, createPayload, type Payload, updatePayload } from './payload';
import { checkRemoved, GONE, savedRowOf } from './replies';
import { Resource, type Segment } from './resource';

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
}

/** A saver that POSTs to a collection's URL, and PUTs, PATCHes and DELETEs at `url/id`. */
export function restSaver<T extends object, B = unknown>(
  url: string | URL,
  options: RestSaverOptions<T, B> = {},
): Required<EntitySaver<T>> {
  const { update = 'put', body = (entity) => entity, select } = options;
  checkUpdateKind(update);
  const resource = new Resource(url, options);
  const send = (target: URL, { method, type, body }: Payload): Promise<Incoming> =>
    exchange(options, {
      method,
      url: target,
      trusted: target.origin,
      headers: { 'content-type': type },
      body,
    });

  return {
    async create(entity) {
      const reply = await send(resource.collectionUrl(), createPayload(body(entity, 'create')));
      return createdRowOf(reply, resource, entity, 'id');
    },
    async update(entity, original) {
      const payload = updatePayload(update, body(original, 'update'), body(entity, 'update'));
      return savedRowOf(await send(resource.urlOf(original), payload), select);
    },
    async remove(entity) {
      const target = resource.urlOf(entity);
      const request = { method: 'DELETE', url: target, trusted: target.origin, accepts: GONE };
      checkRemoved(await exchange(options, request), resource.collectionUrl());
    },
  };
}
