import { isDeepStrictEqual } from 'node:util';
import { show } from './server';

const byId = (rows) => new Map([...rows].map((row) => [row.id, row]));

/**
 * After every step.
 * `shown-twice`: no id is in the store or a list twice.
 * `changes-astray`: `changes$` alone tells what the store holds.
 */
export function checkClient(client) {
  const { name, store, mirror, log } = client;
  for (const wish of client.wishes) (wish.removes ? checkRemoval : checkEdit)(client, wish);
  const rows = store.toArray();
  for (const list of [rows, client.all.items, client.some.items]) {
    if (byId(list).size < list.length) log.fail('shown-twice', `${name} has ${list.map(show)}`);
  }
  if (mirror.size !== store.size || rows.some((row) => mirror.get(row.id) !== row)) {
    log.fail('changes-astray', `${name} was told of ${[...mirror.values()].map(show)}`);
  }
}

/** `lost-removal`: a removed row stays away. */
function checkRemoval(client, wish) {
  const { name, store, log } = client;
  if (store.has(wish.ref)) log.fail('lost-removal', `${name} shows ${wish.name} again`);
  // A removal is moot once the server has no such row.
  if (!store.isDirty(wish.ref) && !client.sending.has(wish.name)) {
    client.forget((other) => other === wish);
  }
}

/**
 * `lost-edit`: an edit shows, and is dirty, until the server has it.
 * `missed-conflict`: if the server changes that field meanwhile, a conflict is listed.
 */
function checkEdit({ name, store, log }, wish) {
  const { ref, field, value, base } = wish;
  const row = store.get(ref);
  if (!row || !store.isDirty(ref) || (field && row[field] !== value)) {
    return log.fail('lost-edit', `${name} shows ${show(row)} for ${JSON.stringify(wish)}`);
  }
  const remote = store.original(ref)?.[field];
  if (base === undefined || remote === undefined || remote === base) return;
  const isAboutIt = ({ local, paths }) => local === row && paths.flat().includes(field);
  if (!store.conflicts().some(isAboutIt)) {
    log.fail('missed-conflict', `${name} has heard of ${remote} against ${JSON.stringify(wish)}`);
  }
}

/**
 * At the end.
 * `save-hangs`: every save and refetch has ended.
 * `lost-edit`: the server got every wish.
 * `not-the-server`, `list-not-the-server`: the store has the server's rows, and the list their order.
 */
export function checkClientEqualsServer({ name, store, all, wishes, callsUnderWay, server, log }) {
  const wanted = `the server has ${server.list().map(show)}`;
  if (callsUnderWay > 0) log.fail('save-hangs', `a save or refetch of ${name} never ended`);
  if (wishes.length) log.fail('lost-edit', `${name} never sent ${JSON.stringify(wishes)}`);
  if (!isDeepStrictEqual(byId(store), server.rows)) {
    log.fail('not-the-server', `${name} shows ${store.toArray().map(show)}, ${wanted}`);
  }
  if (!isDeepStrictEqual([...all.items], server.list())) {
    log.fail('list-not-the-server', `${name} lists ${all.items.map(show)}, ${wanted}`);
  }
}
