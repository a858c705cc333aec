// The store's own records, its edits and rows, in one hash.
import { type Batch, everything, type Pull } from '../persist/storage';
import type { Redis } from './client';

// A script, because it is atomic. ARGV says whether to clear, and how many records there are. Each
// follows as key and text, and then come the keys to delete.
const WRITE = `
if ARGV[1] == 'true' then redis.call('UNLINK', KEYS[1]) end
local last = 2 * tonumber(ARGV[2]) + 2
for i = 3, last, 2 do redis.call('HSET', KEYS[1], ARGV[i], ARGV[i + 1]) end
for i = last + 1, #ARGV do redis.call('HDEL', KEYS[1], ARGV[i]) end`;

/** The whole hash in one command, so that no batch is seen in part. */
export async function readRecords(redis: Redis, hash: string): Promise<Pull> {
  const reply = await redis.command<string[] | Record<string, string>>('HGETALL', hash);
  // RESP3 has maps. RESP2 gives keys and texts in turn.
  if (!Array.isArray(reply)) return everything(new Map(Object.entries(reply)));
  const records = new Map<string, string>();
  for (let i = 0; i < reply.length; i += 2) records.set(reply[i], reply[i + 1]);
  return everything(records);
}

export function writeRecords(redis: Redis, hash: string, batch: Batch): Promise<void> {
  const { logOut, put, deletes } = batch;
  const args = [String(logOut !== undefined), String(put.size), ...[...put].flat(), ...deletes];
  return redis.script(WRITE, hash, args);
}
