// Whether a failed request is worth repeating, and when.
import { SamekeyError } from '../errors';

const FIRST_BACKOFF = 500;
const LONGEST_BACKOFF = 30_000;
const LONGEST_RETRY_AFTER = 60_000;

/** How often to try again, or a function of the failures so far that says whether or when. */
export type Retry = number | ((failures: number, error: unknown) => boolean | number);

/** What the errors of the usual HTTP clients have. */
interface Failure {
  readonly status?: number;
  readonly retryAfter?: number;
  /** Set by `samekey/http` on a refusal that would only be repeated, such as a limit. */
  readonly isPermanent?: boolean;
  readonly headers?: { get?(name: string): unknown; readonly 'retry-after'?: unknown };
  /** Where axios and ky keep the status and the headers. */
  readonly response?: Failure;
}

/** The HTTP status of an error, or 0 if it has none. */
export function statusOf(error: unknown): number {
  const failure = error as Failure | null | undefined;
  return failure?.status ?? failure?.response?.status ?? 0;
}

/** How many milliseconds the server asked us to wait, or 0. */
export function retryAfterOf(error: unknown, now = Date.now()): number {
  const failure = error as Failure | null | undefined;
  if (typeof failure?.retryAfter === 'number') return Math.max(failure.retryAfter, 0) || 0;
  const headers = failure?.headers ?? failure?.response?.headers;
  const header =
    typeof headers?.get === 'function' ? headers.get('retry-after') : headers?.['retry-after'];
  if (typeof header !== 'string' && typeof header !== 'number') return 0;
  // The header holds seconds or a date.
  const seconds = Number(header);
  const wait = Number.isNaN(seconds) ? Date.parse(String(header)) - now : seconds * 1000;
  return Number.isFinite(wait) ? Math.max(wait, 0) : 0;
}

/** Whether the same request would only fail again. */
export function isPermanent(error: unknown): boolean {
  if ((error as Failure | null | undefined)?.isPermanent === true) return true;
  if (error instanceof SamekeyError && error.code !== 'HTTP_FAILED') return true;
  const status = statusOf(error);
  return status >= 400 && status < 500 && status !== 408 && status !== 429;
}

/** The wait before the next attempt, or undefined to give up. */
export function retryDelay(
  retry: Retry = 2,
  failures: number,
  error: unknown,
  now = Date.now(),
): number | undefined {
  const retryAfter = retryAfterOf(error, now);
  const answer =
    typeof retry === 'function'
      ? retry(failures, error)
      : failures <= retry && !isPermanent(error) && retryAfter <= LONGEST_RETRY_AFTER;
  if (typeof answer === 'number') return answer;
  if (!answer) return undefined;
  const backoff = Math.min(LONGEST_BACKOFF, FIRST_BACKOFF * 2 ** (failures - 1));
  return Math.max(retryAfter, (backoff * (1 + Math.random())) / 2);
}
