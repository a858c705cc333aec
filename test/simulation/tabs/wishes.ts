import { FIELDS, isLater, isUsers, show, valueOf } from './rows';

/** Does what the user does, and reads the wishes off what that changed on the screen. */
export function act(world, tab, type, text, action) {
  return tab.run(() => {
    world.log.say(`${tab.name}: ${text}`);
    const before = tab.rows();
    const originals = new Map(before.map(({ id }) => [id, tab.store.original(id)]));
    action();
    const after = tab.rows();
    const { removed } = tab.store.pending();
    for (const id of new Set([...before, ...after].map((row) => row.id))) {
      const [was, is] = [before, after].map((rows) => rows.find((row) => row.id === id));
      if (was === is) continue;
      const { name } = was ?? is;
      const others = removed.filter((row) => row.id !== id);
      // While a create is in flight its row may show twice. Which twin wins is not specified.
      const { idsActedOn } = world.facts.of(name);
      idsActedOn.add(id);
      const isTwinInFlight = world.network.requests.some(
        ({ type, row }) =>
          type === 'create' &&
          row.name === name &&
          (row.id !== id || idsActedOn.has(world.server.find(name)?.id)),
      );
      const hasTwin =
        (isTwinInFlight && type !== 'edit') ||
        [before, after].some(
          (rows) => [...rows, ...others].filter((row) => row.name === name).length > 1,
        );
      const original = is ? tab.store.original(id) : originals.get(id);
      readWishes(world, { tab, type, id, name, was, is, original, hasTwin });
    }
  });
}

function readWishes(world, change) {
  const { type, id, name, was, is, original, hasTwin } = change;
  const { facts, server, idsPushedLate, log } = world;
  const fact = facts.of(name);
  if (type !== 'edit' && type !== 'add') log.say(`     ${show(was)} -> ${show(is)}`);
  // To the store, a removed row that a late push brought back is not the one under the new id.
  if (idsPushedLate.has(id) && !server.rows.has(id) && server.find(name)) {
    fact.excuse ??= 'a late push brought it back';
  }
  if (fact.isCreateInDoubt && (hasTwin || !is)) {
    fact.excuse ??= 'the user withdrew it, or chose between twins, while its create was in doubt';
  }
  if (!is) {
    fact.wishes = {};
    fact.mayBeRemoved = true;
    wish(fact, 'exists', change, {
      value: false,
      base: original,
      isMet: !server.find(name),
      // A revert takes whatever the server has, and an unsure removal may have left the row there.
      isWaived: hasTwin || type === 'resolve' || (type === 'revert' && fact.isRemovalInDoubt),
    });
    return;
  }
  if (!was) wishToExist(world, fact, change);
  else if (fact.wishes.exists?.value === false) {
    // Another tab removed it, and this one has not heard so yet.
    fact.waive('exists');
    fact.mayBeRecreated = true;
  }
  for (const field of FIELDS) {
    if (valueOf(was, field) !== valueOf(is, field)) wishForField(world, fact, field, change);
  }
}

function wishToExist({ network, server }, fact, change) {
  const { type, id, name, original, hasTwin } = change;
  if (type !== 'add') fact.mayBeRecreated = true;
  const isGoing = network.taken().some(({ type, row }) => type === 'remove' && row.id === id);
  // If it is gone by now, a colleague has removed it, and the tab has heard of neither.
  const isCreated = network.taken().some(({ type, row }) => type === 'create' && row.id === id);
  wish(fact, 'exists', change, {
    value: true,
    isMet: server.find(name) !== undefined || ((original !== undefined || isCreated) && !isGoing),
    isWaived: hasTwin,
  });
}

function wishForField({ idsPushedLate, network, server }, fact, field, change) {
  const { type, id, name, was, is, original, hasTwin } = change;
  const value = valueOf(is, field);
  const onServer = valueOf(server.find(name), field);
  const isWaived = hasTwin && (type !== 'edit' || fact.wishes[field]?.isMet === false);
  fact.typed.add(value);
  if (value === valueOf(original, field)) {
    // As when the late push comes after the act: it makes the undone value look saved.
    const looksSaved = idsPushedLate.has(id) && onServer === valueOf(was, field);
    wish(fact, field, change, {
      kind: 'drop',
      value: valueOf(was, field),
      isWaived: isWaived || looksSaved,
    });
  } else {
    const base = valueOf(original, field) ?? onServer;
    // An undo can return to a value that the server has taken, and a colleague has replaced or
    // removed, before the tab has heard of either. That value was saved, and the colleague came later.
    const isInFlight = network.taken().some(({ row }) => valueOf(row, field) === value);
    const isUnheard = isInFlight || !original || isLater(value, valueOf(original, field));
    const isGone = !server.find(name) && (original !== undefined || id < 0);
    // So was the server's own value, in a row that an unsure removal has not removed after all.
    const hasStayed = !isUsers(value) && !original && fact.isRemovalInDoubt && server.rows.has(id);
    const wasOnServer = fact.lastTaken[field] === value || hasStayed;
    const wasReplaced = wasOnServer && (isGone || isLater(onServer, value)) && isUnheard;
    wish(fact, field, change, { value, base, isMet: value === onServer || wasReplaced, isWaived });
  }
}

function wish(fact, subject, { tab, type }, details) {
  fact.wishes[subject] = { kind: 'write', act: type, tab: tab.name, ...details };
  tab.unflushedWishes.push(fact.wishes[subject]);
}
