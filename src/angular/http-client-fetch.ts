import type { HttpClient, HttpErrorResponse, HttpResponse } from '@angular/common/http';
import { catchError, firstValueFrom, fromEvent, NEVER, of, takeUntil, throwError } from 'rxjs';
import { demand } from '../errors';

type Answer = HttpResponse<unknown> | HttpErrorResponse;

const STATUSES_WITHOUT_BODY = [204, 205, 304];

/**
 * A `fetch` for the helpers of `samekey/http` that goes through the client's interceptors. A request
 * with `credentials: 'omit'`, as is one that follows a link to another origin, goes around them.
 */
export function httpClientFetch(http: HttpClient): typeof fetch {
  demand(typeof http?.request === 'function', 'An HttpClient is wanted', http);
  return async (input, init = {}) => {
    const isUrl = typeof input === 'string' || input instanceof URL;
    demand(isUrl, 'This fetch takes a URL', input);
    // Interceptors add tokens to whatever URL they are given.
    if (init.credentials === 'omit') return fetch(input, init);
    const url = new URL(input, pageBase());
    return toResponse(await send(http, url, init), url);
  };
}

function pageBase(): string | undefined {
  return (globalThis as Partial<typeof globalThis>).document?.baseURI;
}

/** The path of a URL of the page's own origin. Angular adds its XSRF token only to a relative URL. */
function ownPathOf(url: URL): string | undefined {
  const path = url.pathname + url.search;
  const isOwn = url.origin === (globalThis as Partial<typeof globalThis>).location?.origin;
  return isOwn && new URL(path, pageBase()).origin === url.origin ? path : undefined;
}

async function send(http: HttpClient, url: URL, init: RequestInit): Promise<Answer> {
  const { method = 'GET', body, signal, credentials, cache } = init;
  signal?.throwIfAborted();
  const path = ownPathOf(url);
  const headers: Record<string, string> = {};
  new Headers(init.headers).forEach((value, name) => {
    headers[name] = value;
  });
  // Only `withFetch()` knows cache modes. The header does the same, but abroad it needs a preflight.
  const asksByHeader = cache === 'no-cache' && path !== undefined;
  if (asksByHeader && method === 'GET') headers['cache-control'] ??= 'max-age=0';

  const answer$ = http
    .request(method, path ?? url.href, {
      body,
      headers,
      observe: 'response',
      responseType: 'text',
      withCredentials: credentials === 'include',
      cache: asksByHeader || method !== 'GET' ? undefined : cache,
      // Angular's transfer cache drops the headers that carry totals and next links.
      transferCache: false,
    })
    .pipe(
      catchError((error: unknown) => (isAnswer(error) ? of(error) : throwError(() => error))),
      takeUntil(signal ? fromEvent(signal, 'abort') : NEVER),
    );
  const answer = await firstValueFrom(answer$, { defaultValue: undefined });
  if (answer) return answer;
  signal?.throwIfAborted();
  throw new TypeError('An interceptor ended the request with no response');
}

/** Angular throws every status but 2xx, and gives 0 where nothing answered. */
function isAnswer(error: unknown): error is HttpErrorResponse {
  const { name, status = 0 } = (error ?? {}) as Partial<HttpErrorResponse>;
  return name === 'HttpErrorResponse' && status >= 200;
}

/** An interceptor may have answered with a value in place of the text. */
function textOf(answer: Answer): string | null {
  const body: unknown = 'body' in answer ? answer.body : answer.error;
  if (body == null || STATUSES_WITHOUT_BODY.includes(answer.status)) return null;
  return typeof body === 'string' ? body : JSON.stringify(body);
}

function toResponse(answer: Answer, asked: URL): Response {
  const headers = new Headers();
  for (const name of answer.headers.keys()) {
    for (const value of answer.headers.getAll(name) ?? []) headers.append(name, value);
  }
  // Angular has decoded the body, and a Response encodes text as UTF-8.
  const type = headers.get('content-type');
  if (type) headers.set('content-type', type.replace(/charset=[^;]*/i, 'charset=utf-8'));

  const response = new Response(textOf(answer), { status: answer.status, headers });
  const url = new URL(answer.url ?? asked, asked).href;
  return Object.defineProperties(response, {
    url: { value: url },
    redirected: { value: answer.redirected ?? url !== asked.href },
    statusText: { value: answer.statusText },
  });
}
