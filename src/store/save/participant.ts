import type { Handle } from '../state/handle-map';

/** How persistence and references take part in a store's saves. */
export interface SaveParticipant {
  /** Wraps a whole call of `save`, so that it can take turns with other tabs. */
  readonly around?: ((save: () => Promise<void>) => Promise<void>) | undefined;
  /** The error with which a dirty entity is held back, if it must not be sent now. */
  obstacle?(handle: Handle): unknown;
}
