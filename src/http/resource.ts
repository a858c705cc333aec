import { demand, fail, show } from '../errors';
import { exchange, type HttpOptions } from './exchange';
import { fetchedRowOf, GONE } from './replies';
import { toUrl } from './urls';

export type Segment = string | number | bigint;

interface ResourceOptions<T, B> extends HttpOptions {
  id?: (entity: T) => Segment | readonly Segment[];
  select?: (body: B, response: Response) => T | undefined;
}

/** The statuses of a server that has no GET for single rows. */
export const UNREADABLE = [405, 501];

function encodeSegment(segment: unknown): string {
  // No encoding keeps "." and ".." from being read as steps up the path.
  const isUsable =
    ['string', 'number', 'bigint'].includes(typeof segment) && !/^\.{0,2}$/.test(String(segment));
  demand(
    isUsable,
    'A URL needs text or a number from the id field, or from the id option',
    segment,
  );
  return encodeURIComponent(String(segment));
}

/** A REST collection: where its rows are, and how to read one. */
export class Resource<T extends object, B> {
  readonly #url: string | URL;

  constructor(
    url: string | URL,
    readonly options: ResourceOptions<T, B>,
  ) {
    this.#url = url;
  }

  /** A new object each time, resolved as late as can be, since the page's URL may change. */
  collectionUrl(): URL {
    return toUrl(this.#url);
  }

  urlOf(entity: T): URL {
    const { id } = this.options;
    const path = [id ? id(entity) : (entity as { id?: unknown }).id].flat().map(encodeSegment);
    const url = this.collectionUrl();
    // A server that wants a slash after the collection wants one after the id too.
    url.pathname = url.pathname.replace(/\/?$/, (slash) => `/${path.join('/')}${slash}`);
    return url;
  }

  /** Undefined for something that has no usable id. */
  findUrlOf(row: T): URL | undefined {
    try {
      return this.urlOf(row);
    } catch {
      return undefined;
    }
  }

  /** The row at a URL. Null if there is none, and undefined for one of the `excused` statuses. */
  async read(url: URL, excused = UNREADABLE): Promise<T | null | undefined> {
    const incoming = await exchange(this.options, {
      method: 'GET',
      url,
      trusted: this.collectionUrl().origin,
      accepts: [...GONE, ...excused],
    });
    if (!excused.includes(incoming.response.status)) {
      return fetchedRowOf(incoming, this.options.select);
    }
    if (incoming.isDiverted) throw incoming.refusal();
    return undefined;
  }

  /** As `read`, for the row of an entity. */
  async readAgain(entity: T, excused?: number[]): Promise<T | null | undefined> {
    const url = this.urlOf(entity);
    const row = await this.read(url, excused);
    if (!row || this.findUrlOf(row)) return row;
    fail(
      'INVALID_ROWS',
      `${url.href} gave ${show(row)}, which has no id. Use select to find the row.`,
    );
  }
}
