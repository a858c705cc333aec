// Conditional GETs, and what a response says about how long it may be kept (RFC 9111).
import type { Freshness } from '../cache/port';
import { exchange, type HttpOptions, type Outgoing } from './exchange';
import { ageOf, lifetimeOf, reuseOf } from './headers';
import type { Incoming } from './incoming';
import { outdatesMeta } from './meta';

/** The options of the fetchers that can be answered with a 304. */
export interface HttpCachingOptions {
  /**
   * Takes the TTL from `Cache-Control`, `Expires` and `Age`, where the response has them. It also
   * obeys `no-store`, `no-cache`, `must-revalidate` and `stale-while-revalidate`.
   */
  cacheControl?: boolean;
  /**
   * Whether to send the ETag and Last-Modified back. True by default, except from a page to another
   * origin, whose CORS rules would have to allow `If-None-Match` and `If-Modified-Since`.
   */
  revalidate?: boolean;
}

function conditionsOf({ etag, modified }: Freshness['validators'] = {}): Record<string, string> {
  const conditions: Record<string, string> = {};
  if (etag) conditions['if-none-match'] = etag;
  if (modified) conditions['if-modified-since'] = modified;
  return conditions;
}

function noteCaching(
  freshness: Freshness,
  cacheControl: string,
  lifetime: number | undefined,
  age: number,
): void {
  const { noStore, staleFor } = reuseOf(cacheControl);
  if (noStore) freshness.noStore = true;
  if (lifetime !== undefined) freshness.ttl = Math.max(0, lifetime - age);
  if (staleFor === undefined) return;
  // A response that was stale on arrival has used up part of that time.
  const overdue = lifetime === undefined ? 0 : Math.max(0, age - lifetime);
  freshness.staleWhileRevalidate = Math.max(0, staleFor - overdue);
}

/** GETs with the validators that `freshness` holds, and notes there what the response says. */
export async function conditionalGet(
  options: HttpOptions & HttpCachingOptions,
  request: Outgoing,
  freshness: Freshness,
): Promise<Incoming> {
  const url = request.url.href;
  const held = freshness.validators?.url === url ? freshness.validators : undefined;
  const conditions = conditionsOf(held);
  const accepts = [...(request.accepts ?? []), ...(Object.keys(conditions).length ? [304] : [])];
  const askedAt = Date.now();
  const incoming = await exchange(options, { ...request, headers: conditions, accepts });
  const { headers, status, type } = incoming.response;
  if (status === 304 && outdatesMeta(headers, held)) {
    freshness.validators = undefined;
    return conditionalGet(options, request, freshness);
  }

  // A 304 updates the stored headers, and leaves those that it lacks (RFC 9111, section 3.2).
  const kept = status === 304 ? held : undefined;
  const lifetime = lifetimeOf(headers) ?? (kept?.lifetime ? Number(kept.lifetime) : undefined);
  const cacheControl = headers.get('cache-control') ?? kept?.cacheControl ?? '';
  if (options.cacheControl) {
    const age = ageOf(headers) + (Date.now() - askedAt);
    noteCaching(freshness, cacheControl, lifetime, age);
  }
  const validators = {
    ...kept,
    url,
    etag: headers.get('etag') ?? kept?.etag ?? '',
    modified: headers.get('last-modified') ?? kept?.modified ?? '',
    lifetime: String(lifetime ?? ''),
    cacheControl,
  };
  const revalidates = options.revalidate ?? type !== 'cors';
  freshness.validators = revalidates ? validators : undefined;
  freshness.unchanged = status === 304;
  return incoming;
}
