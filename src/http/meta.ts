// An ETag stands for a body, but `meta` may come from headers, such as X-Total-Count, which can
// change under it. So the headers that `meta` read are kept with the validators, and a 304 that
// gives one of them another value does not count.
import type { Freshness } from '../cache/port';
import type { Incoming } from './incoming';

export type MetaOption<B, M> = (body: B, response: Response) => M;

const PREFIX = 'header:';

/** `target`, but for one member. The others are bound, as native ones refuse a proxy for `this`. */
function withMember<T extends object>(target: T, name: keyof T, member: unknown): T {
  return new Proxy(target, {
    get(_, key) {
      if (key === name) return member;
      const value: unknown = Reflect.get(target, key);
      return typeof value === 'function' ? (value.bind(target) as unknown) : value;
    },
  });
}

/** Undefined for an empty body. With `freshness`, it notes there which headers were read. */
export function metaOf<B, M>(
  page: Incoming,
  body: unknown,
  meta: MetaOption<B, M> | undefined,
  freshness?: Freshness,
): M | undefined {
  if (!meta || body === undefined) return undefined;
  if (!freshness?.validators) return page.apply('meta', meta, body);

  const { headers } = page.response;
  const get = (name: string): string | null => {
    const value = headers.get(name);
    freshness.validators = { ...freshness.validators, [PREFIX + name]: value ?? '' };
    return value;
  };
  const watched = withMember(page.response, 'headers', withMember(headers, 'get', get));
  return page.apply('meta', (parsed: B) => meta(parsed, watched), body);
}

/** Whether a 304 gives another value to a header that `meta` read. */
export function outdatesMeta(headers: Headers, validators: Freshness['validators'] = {}): boolean {
  return Object.entries(validators).some(([key, value]) => {
    if (!key.startsWith(PREFIX)) return false;
    return (headers.get(key.slice(PREFIX.length)) ?? value) !== value;
  });
}
