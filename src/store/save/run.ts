import type { RequestOrder } from '../receive/request-order';
import type { Core } from '../state/core';
import type { SaveParticipant, SaveScope } from './participant';
import type { SaveOptions, Saver } from './saver';

/** One call of `save`. */
export interface SaveRun<T extends object> {
  readonly core: Core<T>;
  readonly order: RequestOrder<T>;
  readonly participants: ReadonlySet<SaveParticipant>;
  readonly scope: SaveScope;
  readonly saver: Saver<T>;
  readonly options: SaveOptions<T>;
  /** That of the options, or one that never aborts. */
  readonly signal: AbortSignal;
}

export function isIdempotent<T>(saver: Saver<T>): boolean {
  return 'idempotent' in saver && saver.idempotent === true;
}
