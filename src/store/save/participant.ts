import type { Handle } from '../state/handle-map';

/**
 * How persistence and references take part in a store's saves. A hook returns no promise if there is
 * nothing to wait for, so that a saver can be called at once. None may reject.
 */
export interface SaveParticipant {
  /** Resolves once stored edits are in the store. */
  restoring?(): Promise<unknown> | undefined;
  /** Runs before the entities to save are chosen. */
  prepare?(): Promise<unknown> | undefined;
  /** Splits the chosen entities into waves, each of which is saved before the next begins. */
  order?(handles: readonly Handle[]): Handle[][];
  /** Keeps other tabs from saving these entities until the claim is released. */
  claim?(handles: readonly Handle[], signal: AbortSignal): Claim;
  /** The error with which a dirty entity is held back, if it must not be sent now. */
  obstacle?(handle: Handle, scope: SaveScope): unknown;
  /** The attempts have been committed, and the saver is about to be called. */
  beforeSend?(): Promise<unknown> | undefined;
}

export interface Claim {
  /** Resolves when the entities are claimed, or when waiting is given up. Then `obstacle` says so. */
  readonly granted: Promise<unknown> | undefined;
  /** Resolves when other tabs can learn what came of the save. */
  release(): Promise<unknown> | undefined;
}

/** What a save that is made through the port may add. */
export interface SaveScope {
  /** The entities to save, in place of `only`. */
  readonly handles?: readonly Handle[];
  /** Asked just before sending. An entity that it turns down is left alone, with no failure. */
  readonly shouldSend?: (handle: Handle) => boolean;
  /** Whether an entity, of the store with that port, goes to the server in the same request. */
  readonly isSentAlong?: (port: object, handle: Handle) => boolean;
  /** Called when the answers to one call of the saver have been committed. */
  readonly onAnswered?: () => void;
}

/** Calls a hook of each participant. Undefined if none has anything to wait for. */
export function waitForAll(
  participants: Iterable<SaveParticipant>,
  hook: (participant: SaveParticipant) => Promise<unknown> | undefined,
): Promise<unknown> | undefined {
  const waits = [...participants].flatMap((participant) => hook(participant) ?? []);
  return waits.length ? Promise.all(waits) : undefined;
}

/** The claims of all participants as one. */
export function claimAll(
  participants: Iterable<SaveParticipant>,
  handles: readonly Handle[],
  signal: AbortSignal,
): Claim {
  const claims = [...participants].flatMap((each) => each.claim?.(handles, signal) ?? []);
  const waits = claims.flatMap(({ granted }) => granted ?? []);
  return {
    granted: waits.length ? Promise.all(waits) : undefined,
    release: () => Promise.all(claims.flatMap((claim) => claim.release() ?? [])),
  };
}
