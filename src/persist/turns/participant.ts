// How persistence takes part in the store's saves.
import type { Handle, SaveParticipant } from '../../store/port';
import { StillInFlightElsewhere } from '../journal/stored-save';
import type { Mirror } from '../mirror';
import type { TurnParts, Turns } from './turns';
import { TurnsWithLocks } from './with-locks';
import { TurnsWithoutLocks } from './without-locks';

export function createTurns<T extends object>(parts: TurnParts<T>): Turns {
  const { sharing } = parts.mirror.connection;
  const manager = (globalThis as Partial<typeof globalThis>).navigator?.locks;
  return sharing && manager
    ? new TurnsWithLocks(parts, manager, sharing)
    : new TurnsWithoutLocks(parts);
}

export function saveParticipant<T extends object>(
  mirror: Mirror<T>,
  turns: Turns,
  restoring: SaveParticipant['restoring'],
): SaveParticipant {
  return {
    restoring,
    prepare: () => turns.prepare(),
    claim: (handles, signal) => turns.claim(handles, signal),
    obstacle: (handle) => obstacleToCreate(mirror, handle) ?? turns.obstacle(handle),
    beforeSend: () => turns.beforeSend(),
  };
}

/** A create is not sent from here if another tab has taken it over, or has saved it already. */
function obstacleToCreate<T extends object>({ port, journal }: Mirror<T>, handle: Handle): unknown {
  const { takenOver, inbox } = journal;
  if (takenOver.has(handle) && !port.original(handle)) return takenOver.get(handle);
  return inbox.isCreatedElsewhere(handle) ? new StillInFlightElsewhere() : undefined;
}
