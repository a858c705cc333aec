import { reasonOf, show } from '../errors';
import { decode, LONGEST_TEXT } from './body';
import { charsetOf, mediaTypeOf, retryAfterOf } from './headers';
import { HttpError, permanent } from './http-error';
import { lastSegmentOf } from './urls';

/** What an error says of the request that met it. */
export interface RequestLine {
  readonly method: string;
  readonly url: URL;
}

/** An error that names the request and, if there was a response, its status. */
export function failureOf(
  { method, url }: RequestLine,
  response: Partial<Response> | undefined,
  fault: string,
  details: { cause?: unknown; body?: unknown } = {},
): HttpError {
  const status = response?.status ?? 0;
  const retryAfter = response?.headers && retryAfterOf(response.headers);
  const outcome = status ? `answered ${status}` : 'failed';
  return new HttpError(`${method} ${url.href} ${outcome}: ${fault}`, {
    status,
    url: url.href,
    retryAfter,
    ...details,
  });
}

/** A response whose body has been read. It is held as bytes, which take no room on the heap. */
export class Incoming {
  constructor(
    readonly request: RequestLine,
    readonly response: Response,
    readonly bytes: Uint8Array,
  ) {}

  /** After any redirects. */
  get url(): string {
    return this.response.url || this.request.url.href;
  }

  /**
   * Whether a redirect led to something other than what was asked for, such as a log-in page. A
   * resource that has only moved, to HTTPS or under a new prefix, keeps the end of its path.
   */
  get isDiverted(): boolean {
    if (!this.response.redirected) return false;
    const isPage = mediaTypeOf(this.response.headers) === 'text/html';
    return isPage || lastSegmentOf(this.url) !== lastSegmentOf(this.request.url);
  }

  failure(fault: string, details?: { cause?: unknown; body?: unknown }): HttpError {
    return failureOf(this.request, this.response, fault, details);
  }

  /** The error for a status that the caller has no use for. */
  refusal(): HttpError {
    let body: unknown;
    try {
      body = this.json();
    } catch (error) {
      body = (error as HttpError).body;
    }
    const reason = body === undefined ? this.response.statusText : show(body);
    const detour = this.response.redirected ? `it was redirected to ${this.url}. ` : '';
    return this.failure(detour + reason, { body });
  }

  text(): string {
    const charset = charsetOf(this.response.headers);
    try {
      return decode(this.bytes, charset);
    } catch (cause) {
      if (this.bytes.length > LONGEST_TEXT) {
        const fault = `the body is over ${LONGEST_TEXT} bytes, more than a string can hold.`;
        throw permanent(this.failure(fault, { cause }));
      }
      const fault = `the body is not ${charset ?? 'UTF-8'} text. Declare its charset in Content-Type.`;
      throw this.failure(fault, { cause });
    }
  }

  /** Undefined for an empty body. */
  json(): unknown {
    const text = this.text();
    try {
      return text.trim() ? JSON.parse(text) : undefined;
    } catch (cause) {
      const fault = `the body is not JSON, or is cut off: ${show(text.slice(0, 100))}`;
      throw this.failure(fault, { cause, body: text });
    }
  }

  /** Runs one of the app's options on the parsed body. What it throws gains the status and URL. */
  apply<B, R>(name: string, option: (body: B, response: Response) => R, body: unknown): R {
    try {
      return option(body as B, this.response);
    } catch (cause) {
      throw this.failure(`${name} threw on ${show(body)}: ${reasonOf(cause)}`, { cause });
    }
  }
}
