import { fail } from '../../errors';
import { overlay } from '../merge/fields';
import type { Handle } from '../state/handle-map';
import { nameOf } from '../state/keying';
import { NO_HANDLE } from '../state/registry';
import type { Tick } from '../state/ticks';
import type { Transaction } from '../state/transaction';
import { applyRow } from './apply-row';
import { type LocatedRows, locateRows, storePlainRows } from './locate-rows';
import type { RequestOrder } from './request-order';
import { parseOverlaid } from './schema';
import { toList } from './validate';

/** The options of `receive`. */
export interface ReceiveOptions<T> {
  /** Says that absent rows are gone: all of them, or those for which the function is true. */
  replace?: boolean | ((held: T) => boolean);
  /** Keeps the fields that a row lacks. */
  partial?: boolean;
}

/** Where rows come from. */
export interface Delivery<T> extends ReceiveOptions<T> {
  /** When they were asked for. Without it they are a push, given to the store directly. */
  readonly askedAt?: Tick;
  /** When they came, by the clock. */
  readonly receivedAt?: number;
}

/** Takes in a payload. Returns its handles, in order and each once. */
export function receiveRows<T extends object>(
  tx: Transaction<T>,
  order: RequestOrder<T>,
  payload: Iterable<T>,
  delivery: Delivery<T> = {},
): Handle[] {
  const { replace, askedAt = tx.ticks.next() } = delivery;
  const isPartial = !!delivery.partial;
  const list = toList(payload);
  const located = locateRows(tx, list, isPartial);
  const { handles, rows } = located;

  // A newer statement or a save in flight may make of a row something else than it says.
  const holdAsTheyCame = !isPartial && order.isEmpty && !tx.inFlight.size;
  const toMerge = holdAsTheyCame ? storePlainRows(tx, located) : rows.keys();

  const covers = typeof replace === 'function' ? replace : (): boolean => true;
  if (replace) {
    const absent = tx.registry.notInLastPayload(list.length).filter((handle) => {
      const known = tx.original(handle) ?? tx.saves.get(handle)?.attempts.at(-1)?.original;
      return known && covers(known) && !isRemovalOfLaterRow(tx, handle, askedAt);
    });
    receiveRemovals(tx, order, absent, askedAt);
  }

  const details = { askedAt, isPartial, isAnswer: delivery.askedAt !== undefined };
  const goneSince = new Set<Handle>();
  for (const index of toMerge) {
    const isThere = mergeRow(tx, order, located, index, details);
    if (!isThere) goneSince.add(handles[index]);
  }

  noteFacts(tx, located, delivery, askedAt);
  // A copy, as the caller may use its array again before a batch commits.
  const toRemember = order.hasOlderRequest(askedAt) ? [...rows] : undefined;
  tx.defer(() => {
    for (const handle of goneSince) tx.registry.checkLater(handle);
    if (!toRemember || !order.hasOlderRequest(askedAt)) return;
    if (replace) order.rememberReplacement({ askedAt, covers });
    handles.forEach((handle, i) => {
      if (!goneSince.has(handle)) {
        order.remember(handle, { askedAt, row: toRemember[i], isPartial });
      }
    });
  });
  return handles;
}

/**
 * A row that came after the list was asked for may have been created after the list was read. If the
 * user has removed it, taking it for gone would drop that removal.
 */
function isRemovalOfLaterRow<T extends object>(
  tx: Transaction<T>,
  handle: Handle,
  askedAt: Tick,
): boolean {
  return !tx.current(handle) && tx.registry.factsOf(handle).receivedAt > askedAt;
}

/** Takes in the server's statement that these entities are gone. */
export function receiveRemovals<T extends object>(
  tx: Transaction<T>,
  order: RequestOrder<T>,
  handles: readonly Handle[],
  askedAt = tx.ticks.next(),
): void {
  for (const handle of handles) {
    if (!order.hasNewer(handle, askedAt)) applyRow(tx, handle, undefined, { askedAt });
    tx.registry.checkLater(handle);
  }
  tx.setFacts(
    handles.filter((handle) => !tx.original(handle)),
    { asOf: askedAt, isWhole: false },
  );
  tx.defer(() => {
    for (const handle of handles) order.remember(handle, { askedAt, row: undefined });
  });
}

export function receiveRemovedRefs<T extends object>(
  tx: Transaction<T>,
  order: RequestOrder<T>,
  refs: Iterable<unknown>,
): void {
  const { keying, registry } = tx;
  // An unknown row gets a handle too, in case an open request is about to bring it.
  const handles = toList(refs).map((ref) => {
    const key = keying.keyOfRef(ref);
    const handle = registry.resolve(key);
    // The server is speaking of a row that it had under that id, not of the entity that has moved on.
    const isAboutOldRow = registry.factsOf(handle).hadServerId;
    return handle === NO_HANDLE || isAboutOldRow ? registry.register(key) : handle;
  });
  receiveRemovals(tx, order, handles);
}

/** Returns false if the server has removed the entity since this row was asked for. */
function mergeRow<T extends object>(
  tx: Transaction<T>,
  order: RequestOrder<T>,
  { handles, rows, sourceOf }: LocatedRows<T>,
  index: number,
  { askedAt, isPartial, isAnswer }: { askedAt: Tick; isPartial: boolean; isAnswer: boolean },
): boolean {
  const handle = handles[index];
  const putAside = tx.inFlight.get(handle)?.arrivals.at(-1);
  const held = putAside ? putAside.row : tx.original(handle);
  // An entity that was taken for removed has no original, and still has the fields that it had then.
  const lastSeen = held ?? tx.edits.get(handle)?.conflict?.base;
  const given = isPartial ? overlay(lastSeen, rows[index]) : rows[index];
  // A higher version is newer, however old its request.
  const isAhead = tx.rules.versionLead(given, held) > 0;
  let row = isAhead ? given : order.withNewer(handle, given, askedAt);
  if (!row) return false;
  if (held && tx.rules.versionLead(row, held) < 0 && !tx.registry.factsOf(handle).hasOwnVersion) {
    if (isPartial || tx.registry.factsOf(handle).isWhole) return true;
    // An older row still has the fields that the held one has never had.
    row = overlay(row, held);
  }

  const subject = sourceOf(index);
  if (isPartial) {
    const partialRow = rows[index];
    const parsed = parseOverlaid(tx.options.schema, held, row, partialRow, subject);
    checkSameIdentity(tx, parsed, row, subject);
    applyRow(tx, handle, parsed, { subject, askedAt, partialRow });
  } else {
    applyRow(tx, handle, row, { subject, askedAt, isAnswer });
  }
  return true;
}

function checkSameIdentity<T extends object>(
  tx: Transaction<T>,
  parsed: T,
  row: T,
  source: number,
): void {
  if (!tx.keying.same(parsed, row)) {
    fail(
      'IDENTITY_CHANGED',
      `${nameOf(source)} is partial, so the schema must leave its identity as it is.`,
    );
  }
}

function noteFacts<T extends object>(
  tx: Transaction<T>,
  { handles, firstNew }: LocatedRows<T>,
  { askedAt, partial, receivedAt = Date.now() }: Delivery<T>,
  asOf: Tick,
): void {
  const isPush = askedAt === undefined;
  // Observers hear of the new entities anyway, and of the others only through this.
  for (const handle of isPush ? handles : []) {
    if (handle < firstNew && !tx.registry.factsOf(handle).isDirect) tx.makeDirect(handle);
  }
  tx.setFacts(handles, {
    asOf,
    receivedAt,
    ...(!partial && { fetchedAt: receivedAt, isWhole: true, hasOwnVersion: false }),
    ...(isPush && { isDirect: true }),
  });
}
