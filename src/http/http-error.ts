import { SamekeyError } from '../errors';

/** The `HTTP_FAILED` error: no response, a status other than 2xx, or a body that cannot be used. */
export class HttpError extends SamekeyError {
  /** 0 if there was no response. */
  readonly status: number;
  /** The URL that was asked for. */
  readonly url: string;
  /** From `Retry-After`, in milliseconds. */
  readonly retryAfter: number | undefined;
  /** The body of an error response: parsed if it is JSON, otherwise its text. */
  readonly body: unknown;
  /** @internal Whether asking again cannot help, whatever the status. A query then does not retry. */
  isPermanent = false;

  constructor(
    message: string,
    details: {
      status: number;
      url: string;
      retryAfter?: number | undefined;
      body?: unknown;
      cause?: unknown;
    },
  ) {
    super('HTTP_FAILED', message, 'cause' in details ? { cause: details.cause } : undefined);
    this.status = details.status;
    this.url = details.url;
    this.retryAfter = details.retryAfter;
    this.body = details.body;
  }
}

/** Marks an error that the same request would only meet again, such as a limit. */
export function permanent(error: HttpError): HttpError {
  error.isPermanent = true;
  return error;
}
