import { show } from './server';

/** `threw`: a save rejects with nothing but `SAVE_FAILED`. */
export function save(client, { isBatch, ...options }) {
  const send = (edits) => sendEdits(client, edits, options.onError === 'revert');
  const saver = (isBatch ? batchSaver : entitySaver)(send, client.settings);
  return client.store.save(saver, options).catch((error) => {
    if (error.code !== 'SAVE_FAILED') client.log.fail('threw', error.stack);
  });
}

function entitySaver(send, { repliesWithRows }) {
  return {
    create: async (row) => (await send([{ row }]))[0],
    async update(row, original) {
      const [saved] = await send([{ row, original }]);
      return repliesWithRows ? saved : undefined;
    },
    remove: (original) => send([{ original }]),
  };
}

function batchSaver(send, { repliesWithRows }) {
  return async ({ added, modified, removed }) => {
    const rows = await send([
      ...added.map((row) => ({ row })),
      ...modified.map(({ before, after }) => ({ row: after, original: before })),
      ...removed.map((original) => ({ original })),
    ]);
    return {
      added: rows.splice(0, added.length),
      modified: repliesWithRows ? rows.slice(0, modified.length) : undefined,
    };
  };
}

/**
 * `saves-overlap`: one entity is never in two requests at once.
 * `created-twice`: a temporary id that the server took is never sent again.
 */
async function sendEdits(client, edits, revertsOnError) {
  const { server, log, sending, created } = client;
  const subjects = edits.map(({ row, original }) => row ?? original);
  for (const { id, name } of subjects) {
    if (sending.has(id)) log.fail('saves-overlap', `${client.name} sends ${name}#${id} twice`);
    if (created.has(id)) log.fail('created-twice', `${client.name} sends ${name}#${id} again`);
    sending.add(id).add(name);
    client.forgetBases(name);
  }
  const forgetCarried = () => client.forget((wish) => edits.some((edit) => carries(edit, wish)));
  const handle = () => {
    const rows = server.save(edits);
    if (!rows) return undefined;
    for (const { row } of edits) if (row?.id < 0) created.add(row.id);
    forgetCarried();
    return rows;
  };
  const label = edits.map(({ row, original }) => `${show(original)} -> ${show(row)}`).join(', ');
  // Only an idempotency key could keep a create whose reply is lost from being sent again.
  const mayLoseReply = edits.every(({ original }) => original);
  try {
    return await server.call(client, label, handle, mayLoseReply);
  } catch (error) {
    if (revertsOnError) forgetCarried();
    throw error;
  } finally {
    for (const { id, name } of subjects) {
      sending.delete(id);
      sending.delete(name);
    }
  }
}

function carries({ row, original }, wish) {
  if (wish.name !== (row ?? original).name) return false;
  if (wish.removes) return !row;
  return row !== undefined && (!wish.field || row[wish.field] === wish.value);
}
