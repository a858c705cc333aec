// What the end of a conflict, by the user's choice or by a policy, means for the wishes.
import { FIELDS, isUsers, nameIn, show, valueOf } from './rows';

const fieldsIn = (paths) => FIELDS.filter((field) => paths.some(([first]) => first === field));

/** The store's `onConflict`. It is always a function, so that the checks hear of each decision. */
export function policyFor(world, tab) {
  const { policy } = world.settings;
  if (!policy) return undefined;
  return (conflict) => {
    const side = policy[conflict.kind];
    const { kind, local, remote } = conflict;
    world.log.say(
      `  ${tab.name}'s policy says ${side} to ${kind} ${show(local)} / ${show(remote)}`,
    );
    if (side !== 'ask') noteResolution(world, conflict, side);
    if (side === 'remote') waiveWhatTheServerWins(world, conflict);
    return side;
  };
}

/** Keeping the local side changes nothing on the screen, but is the last word on what was shown. */
export function noteResolution({ facts, server }, conflict, side) {
  const { kind, paths, local, remote } = conflict;
  const fact = facts.of(nameIn(conflict));
  fact.wasResolved = true;
  if (side !== 'local') return;
  if (kind === 'removed-remotely') {
    fact.mayBeRecreated = true;
    if (fact.isRemovalInDoubt && server.rows.has(local.id)) {
      fact.excuse ??= 'the user chose to create it again while its removal was in doubt';
    }
  }
  if (fact.wishes.exists?.value !== (local !== undefined)) fact.waive('exists');
  if (kind.startsWith('removed')) return;
  for (const field of fieldsIn(paths)) {
    const wish = fact.wishes[field];
    if (wish?.value === valueOf(wish?.kind === 'write' ? remote : local, field)) fact.waive(field);
  }
}

/**
 * A policy may drop an edit for a colleague's change. The echo of the user's own save is no such
 * change, so an edit that is dropped for one stays a wish, and will be found lost.
 */
function waiveWhatTheServerWins({ facts, idsOfUnknownAge }, conflict) {
  const { kind, paths, local, remote } = conflict;
  const fact = facts.of(nameIn(conflict));
  // The policy chooses for the user, so the server's values may be sent over a save in flight.
  if (remote) for (const field of FIELDS) fact.typed.add(valueOf(remote, field));
  if (kind === 'removed-remotely') {
    for (const subject of ['exists', ...FIELDS]) fact.waive(subject);
    return;
  }
  const isNews = (field) => {
    const value = valueOf(remote, field);
    return !isUsers(value) || fact.unsure.has(value) || idsOfUnknownAge.has(remote.id);
  };
  const fields = fieldsIn(paths);
  if (kind === 'removed-locally') {
    if (fields.some(isNews) || idsOfUnknownAge.has(remote.id)) fact.waive('exists');
    return;
  }
  for (const field of fields.filter(isNews)) {
    if (fact.wishes[field]?.value === valueOf(local, field)) fact.waive(field);
  }
}
