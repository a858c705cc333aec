// The checks on each request. They also mark the wishes that the server has met.
import { FIELDS, isLater, isUsers, show, valueOf } from './rows';

/** `saves-overlap`: one entity is never in two requests at once. */
export function checkSend({ browser, facts, network, settings, log }, request) {
  const { tab, type, row, label } = request;
  const fact = facts.of(row.name);
  if (type === 'create') fact.creates.push(request);
  // No other tab, and no later page, can know of a save that the disk had no room for.
  request.isUnrecorded = browser.disk.isFull;
  fact.senders.add(tab);
  if (!settings.hasWebLocks && fact.senders.size > 1) {
    fact.excuse ??= 'two tabs saved it at once, with no Web Lock to keep them apart';
  }
  const rival = network.requests.find((other) => other.row?.id === row.id);
  if (rival && (settings.hasWebLocks || rival.tab === tab)) {
    log.fail('saves-overlap', `${label} is sent during ${rival.label}`);
  }
}

/**
 * `created-twice`: a row is created once. With idempotency keys, a lost reply is no excuse.
 * `resurrected`: a row that was removed comes back only if the user asked for it.
 */
export function checkCreate({ facts, server, settings, log }, { row, label }) {
  const fact = facts.of(row.name);
  const isExcused = fact.excuse && (!settings.server?.hasKeys || fact.mayBeRecreated);
  const held = server.find(row.name);
  if (held && !isExcused) {
    log.fail('created-twice', `${label}, although the server has ${show(held)}`);
  } else if (!held && fact.hasExisted && !fact.excuse && !fact.mayBeRecreated) {
    log.fail('resurrected', `${row.name} was removed on the server, and nobody asked for it back`);
  }
  const { wishes } = fact;
  for (const field of FIELDS) {
    const value = valueOf(row, field);
    fact.lastTaken[field] = value;
    if (wishes[field] && wishes[field].value === value) wishes[field].isMet = true;
  }
  if (wishes.exists) wishes.exists.isMet = wishes.exists.value;
}

/**
 * `phantom-remove`: only what the user removed is removed.
 * `missed-conflict`: under a row lock, no removal takes a colleague's unseen change with it.
 */
export function checkRemove({ facts, idsPushedLate, settings, log }, held) {
  const fact = facts.of(held.name);
  const wish = fact.wishes.exists;
  if (wish) wish.isMet = !wish.value;
  if (fact.excuse) return;
  if (!fact.mayBeRemoved) {
    log.fail('phantom-remove', `${held.name} is removed, and nobody asked for it`);
  }
  const isGuarded = settings.server?.hasRowLocks && wish?.act === 'remove' && !wish.isWaived;
  if (!isGuarded || fact.wasResolved) return;
  // A late push may have put an old value back on the screen, after the later one had been shown.
  const wasShown = (field) => idsPushedLate.has(held.id) && fact.shown.has(valueOf(held, field));
  const isUnseen = (field) =>
    !isUsers(valueOf(held, field)) && isLater(held[field], wish.base?.[field]) && !wasShown(field);
  if (FIELDS.some(isUnseen)) {
    log.note('missed-conflict', `${show(held)} is removed, and the user saw ${show(wish.base)}`);
  }
}

/** `phantom-write`: only what the user wrote is written. */
export function checkUpdate(world, { row, original }, held, next) {
  const fact = world.facts.of(held.name);
  const hasRowLocks = world.settings.server?.hasRowLocks;
  for (const field of FIELDS) {
    const value = valueOf(next, field);
    if (next[field] !== row[field]) fact.inReplies.add(value);
    if (row[field] === original[field] && value === valueOf(held, field)) continue;
    if (!fact.excuse && !fact.typed.has(value)) {
      world.log.fail(
        'phantom-write',
        `${fact.name}.${field} = ${value}, which the user never wrote`,
      );
    }
    fact.lastTaken[field] = value;
    const wish = fact.wishes[field];
    if (wish?.kind !== 'write') continue;
    wish.isMet = wish.value === value;
    const replaced = valueOf(hasRowLocks ? held : original, field);
    if (wish.isMet) checkConflictWasShown(world, fact, held, field, replaced);
  }
}

/**
 * `missed-conflict`: an edit replaces a colleague's later value only after a conflict was resolved.
 * `conflict-in-reply`: the same, where that value came in the reply to a save.
 */
function checkConflictWasShown({ idsPushedLate, log }, fact, { id }, field, replaced) {
  const { act, isWaived, value, base } = fact.wishes[field];
  if (fact.excuse || fact.wasResolved || isWaived || act !== 'edit') return;
  // A late push has put an old value back on the screen, after the later one had been shown.
  if (idsPushedLate.has(id) && fact.shown.has(replaced)) return;
  if (fact.typed.has(replaced) || !isLater(replaced, base)) return;
  log.note(
    fact.inReplies.has(replaced) ? 'conflict-in-reply' : 'missed-conflict',
    `${fact.name}.${field} = ${value} was typed over ${base}, and is sent over ${replaced}`,
  );
}
