// Lays one dehydrated entity over what the store has of it.
import {
  type Handle,
  overlay,
  type PortTransaction,
  rebase,
  type StorePort,
} from '../../store/port';
import { editOf, type EntityRecord } from '../format-1';

/** A time in the future comes from a clock that is ahead of ours, and proves nothing. */
export function isAfter(time: number, other: number): boolean {
  return time > other && time <= Date.now();
}

export function hydrateRow<T extends object>(
  port: StorePort<T>,
  tx: PortTransaction<T>,
  handle: Handle,
  record: EntityRecord<T>,
): void {
  if (!record.original) return;
  const held = port.original(handle);
  // A row that the store lacks counts as the answer to a request older than any that is open.
  const row = held ? record.original : port.withNewer(handle, record.original, 0);
  if (!row) return;

  const lead = port.rules.versionLead(row, held);
  const isNewer = lead ? lead > 0 : !held || isAfter(record.at, port.facts(handle).receivedAt);
  if (isNewer) {
    tx.applyRow(handle, record.whole ? row : overlay(held, row));
    tx.setFacts([handle], {
      asOf: Math.min(record.at, Date.now()),
      receivedAt: record.at,
      ...(record.whole && { fetchedAt: record.at, isWhole: true }),
    });
  } else if (held && !port.facts(handle).isWhole) {
    // An older row still has the fields that the held one has never had.
    tx.applyRow(handle, overlay(row, held));
  }
}

/** An edit that the store has already is the user's later word. */
export function hydrateEdit<T extends object>(
  port: StorePort<T>,
  tx: PortTransaction<T>,
  handle: Handle,
  record: EntityRecord<T>,
): void {
  if (!record.edit || port.edit(handle) || port.hasUnansweredSave(handle)) return;
  const edit = editOf(record);
  const original = port.original(handle);
  if (port.rules.same(edit.original, original)) tx.write(handle, { ...edit, original });
  else tx.write(handle, tx.withPolicy(handle, rebase(port.rules, edit, original)));
}
