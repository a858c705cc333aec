import type { Mirror } from '../mirror';
import type { Outbox } from '../outbox';
import type { Batch, Connection } from '../storage';

/** Gives all of an outbox to the storage. If that fails and room can be made, it tries once more. */
export async function writeOutbox<T extends object>(
  mirror: Mirror<T>,
  outbox: Outbox,
): Promise<void> {
  try {
    await writeBatch(mirror.connection, outbox, outbox.handOver());
  } catch (error) {
    const hasMadeRoom = await makeRoom(mirror);
    if (!hasMadeRoom) throw error;
    await writeBatch(mirror.connection, outbox, outbox.handOver());
    // All is written, but the app should know that the storage is nearly full.
    mirror.failures.report('write to', error);
  }
}

/** A storage that is full may still delete. Resolves to whether anything has gone. */
async function makeRoom<T extends object>(mirror: Mirror<T>): Promise<boolean> {
  const { connection, journal, rows } = mirror;
  rows.pageWriter.dropEmptyPages();
  const deletions = [journal.outbox, rows.outbox]
    .filter((outbox) => outbox.hasExpendable)
    .map((outbox) => writeBatch(connection, outbox, outbox.expendableBatch()));
  const outcomes = await Promise.allSettled(deletions);
  return outcomes.some(({ status }) => status === 'fulfilled');
}

async function writeBatch(connection: Connection, outbox: Outbox, batch: Batch): Promise<void> {
  if (!batch.logOut && !batch.put.size && !batch.deletes.length) return;
  if (connection.writeNow) connection.writeNow(batch);
  else await connection.write(batch);
  outbox.confirm(batch);
}
