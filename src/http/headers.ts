import { parse as parseCacheControl } from '@tusbar/cache-control';

function seconds(text: string | null | undefined): number | undefined {
  return text && /^\d+$/.test(text.trim()) ? Number(text) * 1000 : undefined;
}

/** From the response's own Date, so that the two clocks need not agree. NaN for a bad date. */
function timeUntil(date: string, headers: Headers): number {
  // Every HTTP date is in GMT, but the asctime form does not say so.
  const parse = (text: string | null): number =>
    text && /^[a-z]{3}/i.test(text) ? Date.parse(text.endsWith('GMT') ? text : `${text} GMT`) : NaN;
  return parse(date) - (parse(headers.get('date')) || Date.now());
}

/** RFC 9110, section 10.2.3: a number of seconds, or a date. */
export function retryAfterOf(headers: Headers): number | undefined {
  const text = headers.get('retry-after');
  const delay = seconds(text) ?? timeUntil(text ?? '', headers);
  return Number.isNaN(delay) ? undefined : Math.max(0, delay);
}

/** RFC 9111, section 4.2.1, for a private cache. Undefined if the response does not say. */
export function lifetimeOf(headers: Headers): number | undefined {
  const { noStore, noCache, maxAge } = parseCacheControl(headers.get('cache-control') ?? '');
  if (noStore || noCache) return 0;
  if (maxAge != null) return maxAge * 1000;
  const expires = headers.get('expires');
  // An Expires that is no date, such as "0", means already expired.
  return expires === null ? undefined : Math.max(0, timeUntil(expires, headers) || 0);
}

/** What a Cache-Control header says of storing, and of serving stale (RFC 9111 and RFC 5861). */
export function reuseOf(cacheControl: string): { noStore: boolean; staleFor: number | undefined } {
  const { noStore, noCache, mustRevalidate, staleWhileRevalidate } =
    parseCacheControl(cacheControl);
  if (noStore || noCache || mustRevalidate) return { noStore: Boolean(noStore), staleFor: 0 };
  const staleFor = staleWhileRevalidate == null ? undefined : staleWhileRevalidate * 1000;
  return { noStore: false, staleFor };
}

/** RFC 9111, section 5.1: of a list the first counts, and an invalid value is ignored. */
export function ageOf(headers: Headers): number {
  return seconds(headers.get('age')?.split(',')[0]) ?? 0;
}

/** The Content-Type in lower case, without its parameters. Empty if there is none. */
export function mediaTypeOf(headers: Headers): string {
  return (headers.get('content-type') ?? '').split(';')[0].trim().toLowerCase();
}

export function charsetOf(headers: Headers): string | undefined {
  return /;\s*charset\s*=\s*"?([^\s";]+)/i.exec(headers.get('content-type') ?? '')?.[1];
}
