// Checking a cache's or a query's durations, and what follows from them.
import { demand } from '../errors';
import type { CachePolicy } from './options';

export const KEEP_UNUSED = 300_000;

export function checkPolicy(policy: CachePolicy): void {
  const { ttl, staleWhileRevalidate = 0, keepUnused = 0, refetchOn } = policy ?? {};
  const spans = { ttl, staleWhileRevalidate, keepUnused, interval: refetchOn?.interval ?? 0 };
  for (const [name, span] of Object.entries(spans)) {
    demand(typeof span === 'number' && span >= 0, `${name} is 0 or more milliseconds`, span);
  }
}

/** A query's own options over its cache's. One that is undefined overrides nothing. */
export function withDefaults<O extends object>(defaults: CachePolicy, own: O): O & CachePolicy {
  const given = Object.entries(own).filter(([, value]) => value !== undefined);
  const options = { ...defaults, ...(Object.fromEntries(given) as O) };
  checkPolicy(options);
  return options;
}

/** When data that was last used and fetched at these times may be collected. */
export function collectionTime(policy: CachePolicy, usedAt: number, updatedAt?: number): number {
  const { keepUnused, ttl, staleWhileRevalidate = 0 } = policy;
  if (keepUnused !== undefined) return usedAt + keepUnused;
  // Whoever sets a TTL of ten minutes expects a hit after nine, so the default waits for it.
  const servedUntil = updatedAt === undefined ? 0 : updatedAt + ttl + staleWhileRevalidate;
  return Math.max(usedAt + KEEP_UNUSED, servedUntil);
}
