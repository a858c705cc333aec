// What passes between the store and a server that has short replies, row locks or idempotency keys.
import * as samekey from 'samekey';
import { checkSend } from './request-checks';
import { show } from './rows';

export function saverFor(world, tab) {
  const hasKeys = world.settings.server?.hasKeys;
  const send = (type, row, original) => {
    const key = hasKeys ? samekey.saveContext(row).key : undefined;
    const from = original ? ` from ${show(original)}` : '';
    const label = `${tab.name}:${type} ${show(row)}${from}${key ? ` key ${key.slice(0, 6)}` : ''}`;
    const request = { tab, type, row, original, key, label };
    checkSend(world, request);
    return world.network.send(request);
  };
  return {
    create: (row) => send('create', row),
    update: (row, original) => send('update', row, original),
    remove: (row) => send('remove', row),
    ...(hasKeys && { idempotent: true }),
  };
}

/** The row itself, or one of the short replies that real servers give. */
export function replyTo({ type, row: sent }, row, { hasShortReplies }) {
  if (!hasShortReplies) return row;
  const { id, rev } = row;
  // A reply that repeats a field which a create sent is, by the rule, the whole row.
  const repeatsField = type === 'create' && 'rev' in sent;
  const replies = [row, { id }, rev === undefined || repeatsField ? { id } : { id, rev }];
  if (type === 'update') replies.push(undefined);
  return replies[Math.floor(Math.random() * replies.length)];
}

export const staleRowError = (row) => new samekey.StaleRowError({ ...row });

export const isStaleRowError = (error) => error instanceof samekey.StaleRowError;
