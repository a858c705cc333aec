import type { Row, Version } from '../store/port';
import type { ListOp } from './list-ops';
import { itemAt, type Order, rankOf, type Tree } from './tree';

/** All the rows of a view at one moment. */
export interface WholeList<T> {
  readonly tree: Tree<Row<T>>;
  readonly order: Order<Row<T>>;
  readonly members: Version<T>;
}

/** A row that has changed, and its index in each of the two lists that has it. */
interface Change<T> {
  readonly item: T;
  readonly from: number;
  readonly to: number;
}

const FEW = 32;
const ABSENT = -1;

/**
 * The steps from one list to the next, found without visiting the rows that stay as they are.
 * Undefined if there are many changes, or if it would take a search to find the fewest moves.
 */
export function opsOfFewChanges<T>(
  before: WholeList<T> | undefined,
  after: WholeList<T> | undefined,
): ListOp<T>[] | undefined {
  const changes = before && after && changesBetween(before, after);
  if (!changes) return undefined;

  const removed = changes.filter(({ to }) => to === ABSENT).sort((a, b) => b.from - a.from);
  const others = changes.filter(({ to }) => to !== ABSENT).sort((a, b) => a.to - b.to);
  const ops = removed.map(({ item, from }): ListOp<T> => ({ type: 'remove', index: from, item }));
  let insertedCount = 0;
  for (const { item, from, to: index } of others) {
    if (from === ABSENT) {
      ops.push({ type: 'insert', index, item });
      insertedCount++;
      continue;
    }
    const removedCount = removed.filter((each) => each.from < from).length;
    if (from - removedCount + insertedCount !== index) {
      if (changes.length > 1) return undefined;
      ops.push({ type: 'move', from, index, item });
    }
    ops.push({ type: 'update', index, item });
  }
  return ops;
}

export function applyOps<T>(items: T[], ops: readonly ListOp<T>[]): void {
  for (const op of ops) {
    if (op.type === 'update') items[op.index] = op.item;
    if (op.type === 'remove') items.splice(op.index, 1);
    if (op.type === 'move') items.splice(op.from, 1);
    if (op.type === 'move' || op.type === 'insert') items.splice(op.index, 0, op.item);
  }
}

function changesBetween<T>(before: WholeList<T>, after: WholeList<T>): Change<T>[] | undefined {
  if (before.order !== after.order) return undefined;
  const changed: [handle: number, old: T | undefined, next: T | undefined][] = [];
  before.members.diff(after.members, (handle, old, next) => {
    if (changed.length <= FEW) changed.push([handle, old, next]);
  });
  if (changed.length > FEW) return undefined;

  const changes: Change<T>[] = [];
  for (const [handle, old, next] of changed) {
    const from = old ? indexIn(before, { handle, value: old }) : ABSENT;
    const to = next ? indexIn(after, { handle, value: next }) : ABSENT;
    if (from === undefined || to === undefined) return undefined;
    changes.push({ item: (next ?? old) as T, from, to });
  }
  return changes;
}

/** Undefined if the row is not where the comparator says, as when that reads changing state. */
function indexIn<T>({ tree, order }: WholeList<T>, row: Row<T>): number | undefined {
  const index = rankOf(tree, row, order);
  return itemAt(tree, index)?.handle === row.handle ? index : undefined;
}
