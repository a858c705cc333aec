import { demand, reasonOf } from '../errors';
import { readBytes } from './body';
import { permanent } from './http-error';
import { failureOf, Incoming, type RequestLine } from './incoming';

/** The options that every HTTP helper takes. */
export interface HttpOptions {
  /** A function is called for each request, so it can give a fresh token. */
  headers?: HeadersInit | (() => HeadersInit | Promise<HeadersInit>);
  /** As for `fetch`. Cookies are never sent along a link to another origin. */
  credentials?: RequestCredentials;
  /** Gives up on a request after this many milliseconds. No limit by default. */
  timeout?: number;
  /** Refuses a longer body, or with `allPages` a longer sum of bodies. 256 MB by default. */
  maxBytes?: number;
  /** In place of the global `fetch`. */
  fetch?: typeof fetch;
}

export interface Outgoing extends RequestLine {
  /** The origin that the app named. Its headers and cookies go nowhere else. */
  readonly trusted: string;
  readonly headers?: Record<string, string>;
  readonly body?: string;
  readonly signal?: AbortSignal;
  /** Statuses beside 2xx that are no error. */
  readonly accepts?: readonly number[];
  /** What the earlier pages of the same result have used of `maxBytes`. */
  readonly bytesUsed?: number;
}

const DEFAULT_MAX_BYTES = 256 * 2 ** 20;

/** A timer set for longer than this, some 25 days, fires at once. */
const LONGEST_TIMER = 2 ** 31 - 1;

async function headersOf(given: HttpOptions['headers'], outgoing: Outgoing): Promise<Headers> {
  const headers = new Headers(typeof given === 'function' ? await given() : given);
  for (const [name, value] of Object.entries({ accept: 'application/json', ...outgoing.headers })) {
    if (!headers.has(name)) headers.set(name, value);
  }
  return headers;
}

function eitherOf(a?: AbortSignal, b?: AbortSignal): AbortSignal | undefined {
  return a && b ? AbortSignal.any([a, b]) : (a ?? b);
}

/** Refuses what a stand-in for `fetch` returned, if it lacks a part that is needed. */
function checkResponse(outgoing: Outgoing, response: Partial<Response> | undefined): void {
  const parts = {
    status: typeof response?.status === 'number',
    headers: typeof response?.headers?.get === 'function',
    arrayBuffer: typeof response?.arrayBuffer === 'function',
  };
  const missing = Object.entries(parts).flatMap(([name, isThere]) => (isThere ? [] : name));
  if (!missing.length) return;
  const fault = `what fetch returned has no ${missing.join(', no ')}. Have it return a Response.`;
  throw permanent(failureOf(outgoing, { status: response?.status }, fault));
}

/** Makes one request and reads its whole body. */
export async function exchange(options: HttpOptions, outgoing: Outgoing): Promise<Incoming> {
  const { method, url, body, accepts = [], bytesUsed = 0 } = outgoing;
  const { timeout = Infinity, maxBytes = DEFAULT_MAX_BYTES } = options;
  demand(timeout >= 0, 'timeout is 0 or more milliseconds', timeout);
  demand(maxBytes > 0, 'maxBytes is more than 0', maxBytes);

  const isTrusted = url.origin === outgoing.trusted;
  const headers = await headersOf(isTrusted ? options.headers : undefined, outgoing);
  const deadline = timeout > LONGEST_TIMER ? undefined : AbortSignal.timeout(Math.ceil(timeout));
  const interruption = (fault: string, cause: unknown, response?: Response): unknown => {
    if (outgoing.signal?.aborted) return outgoing.signal.reason;
    const reason = deadline?.aborted ? `it took over ${timeout} ms.` : fault;
    return failureOf(outgoing, response, reason, { cause });
  };

  let response: Response;
  try {
    response = await (options.fetch ?? fetch)(url.href, {
      method,
      headers,
      body,
      signal: eitherOf(deadline, outgoing.signal),
      credentials: isTrusted ? options.credentials : 'omit',
      // Freshness is the query's business, so the browser's own cache must ask the server.
      cache: 'no-cache',
    });
  } catch (cause) {
    throw interruption(`no response (${reasonOf(cause)}).`, cause);
  }
  checkResponse(outgoing, response);

  const bytes = await readBytes(response, maxBytes - bytesUsed).catch((cause: unknown) => {
    throw interruption('the body was cut off.', cause, response);
  });
  if (!bytes) {
    const subject = bytesUsed ? 'the pages together are' : 'the body is';
    const fault = `${subject} over the limit of ${maxBytes} bytes. Ask for less, or raise maxBytes.`;
    throw permanent(failureOf(outgoing, response, fault));
  }

  const incoming = new Incoming(outgoing, response, bytes);
  if (response.ok || accepts.includes(response.status)) return incoming;
  throw incoming.refusal();
}
