// Makes one value of two tabs' values of a field.
//
// | the later act                          | the field gets                                           |
// | -------------------------------------- | -------------------------------------------------------- |
// | knew all that went into the earlier    | its value                                                |
// | did not, and is a revert               | its value                                                |
// | did not, and is an edit                | a merge of both values, in which it wins any dispute     |
//
// After that, each part of a plain object goes to the side that edited that part last (`parts.ts`).
import type { Rules } from '../../store/port';
import type { Act } from './entry';
import { withLatestParts } from './parts';
import { hasSeen, replacing } from './trail-acts';

/** What one edit has for a field. */
interface Bid<T> {
  readonly act: Act;
  /** The whole entity, as that edit has it. */
  readonly current: T;
}

/** Where the two acts are of one time, `b` counts as the later. */
export function joinField<T extends object>(
  rules: Rules<T>,
  original: T | undefined,
  field: string,
  [a, b]: readonly [Bid<T>, Bid<T>],
): Bid<T> {
  const [earlier, later] = a.act.at > b.act.at ? [b, a] : [a, b];
  const isRevert = original !== undefined && rules.agreeAt(original, later.current, [field]);
  // A new entity has no base to merge from. Only a list can do without: it takes the children of both.
  const canMerge = original !== undefined || rules.isList([field]);
  const takesLater = hasSeen(later.act, earlier.act) || isRevert || !canMerge;
  const joined = takesLater
    ? later.current
    : rules.merge(original, later.current, earlier.current).value;
  return {
    act: replacing(later.act, earlier.act),
    current: withLatestParts(joined, field, [later, earlier]),
  };
}
