import type { Handle } from '../state/handle-map';

/**
 * How persistence and references take part in a store's saves. A hook returns no promise if there is
 * nothing to wait for, so that a saver can be called at once. None may reject.
 */
export interface SaveParticipant {
  /** Wraps a whole call of `save`, so that it can take turns with other tabs. */
  readonly around?: ((save: () => Promise<void>) => Promise<void>) | undefined;
  /** The error with which a dirty entity is held back, if it must not be sent now. */
  obstacle?(handle: Handle): unknown;
  /** The attempts have been committed, and the saver is about to be called. */
  beforeSend?(): Promise<unknown> | undefined;
}

/** Calls a hook of each participant. Undefined if none has anything to wait for. */
export function waitForAll(
  participants: Iterable<SaveParticipant>,
  hook: (participant: SaveParticipant) => Promise<unknown> | undefined,
): Promise<unknown> | undefined {
  const waits = [...participants].flatMap((participant) => hook(participant) ?? []);
  return waits.length ? Promise.all(waits) : undefined;
}
