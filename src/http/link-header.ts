// The Link header, as RFC 8288 defines it: `<target>; name=value; name="value"; name, <target>...`.
import { show } from '../errors';

interface Link {
  readonly target: string;
  /** By their names in lower case. */
  readonly parameters: ReadonlyMap<string, string>;
}

const TARGET = /^[\s,]*<([^>]*)>/;
const PARAMETER = /^\s*;\s*([^\s=;,]*)(?:\s*=\s*(?:"((?:[^"\\]|\\.)*)"|([^;,]*)))?/;
const END = /^[\s,]*$/;

function parseLinks(header: string): Link[] {
  const links: Link[] = [];
  let rest = header;
  const take = (pattern: RegExp): (string | undefined)[] | undefined => {
    const match = pattern.exec(rest);
    if (!match) return undefined;
    rest = rest.slice(match[0].length);
    return match.slice(1);
  };

  while (!END.test(rest)) {
    const target = take(TARGET)?.[0];
    if (target === undefined) throw new SyntaxError(`No <target> starts ${show(rest)}.`);
    const parameters = new Map<string, string>();
    for (let parts = take(PARAMETER); parts; parts = take(PARAMETER)) {
      const [name = '', quoted, bare = ''] = parts;
      const value = quoted?.replace(/\\(.)/g, '$1') ?? bare.trim();
      // Of a repeated parameter the first counts.
      if (!parameters.has(name.toLowerCase())) parameters.set(name.toLowerCase(), value);
    }
    links.push({ target, parameters });
  }
  return links;
}

/** The target of the first `next` link that is about `url`. Throws if the header is malformed. */
export function nextLinkOf(headers: Headers, url: string): string | undefined {
  const isNext = ({ parameters }: Link): boolean => {
    const relations = parameters.get('rel')?.toLowerCase().split(/\s+/) ?? [];
    const anchor = parameters.get('anchor');
    return relations.includes('next') && (!anchor || new URL(anchor, url).href === url);
  };
  return parseLinks(headers.get('link') ?? '').find(isNext)?.target;
}
