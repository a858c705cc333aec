// Makes one value of two tabs' values of a field.
//
// | the later act                                | the field gets                                   |
// | -------------------------------------------- | ------------------------------------------------ |
// | knew all that went into the earlier          | its value                                        |
// | did not, and has the value of the server     | its value, as it is a revert or has been saved   |
// | did not, and has another                     | a merge of both values, in which it wins         |
// | did not, and is on a list that has been sent | that merge too, as the save lacked the other's   |
//
// After that, each part of a plain object goes to the side that edited that part last (`parts.ts`).
import type { Rules } from '../../store/port';
import type { Act } from './entry';
import { withLatestParts } from './parts';
import { hasSeen, replacing } from './trail-acts';

/** What one edit has for a field. */
export interface Bid<T> {
  readonly act: Act;
  /** The whole entity, as that edit has it. */
  readonly current: T;
  /** Whether the act has gone into a save. */
  readonly isSent: boolean;
}

/** Where the two acts are of one time, `b` counts as the later. */
export function joinField<T extends object>(
  rules: Rules<T>,
  original: T | undefined,
  field: string,
  [a, b]: readonly [Bid<T>, Bid<T>],
): { act: Act; current: T } {
  const [earlier, later] = a.act.at > b.act.at ? [b, a] : [a, b];
  const joined = needsMerge(rules, original, field, [earlier, later])
    ? rules.merge(original, later.current, earlier.current).value
    : later.current;
  return {
    act: replacing(later.act, earlier.act),
    current: withLatestParts(joined, field, [later, earlier]),
  };
}

function needsMerge<T extends object>(
  rules: Rules<T>,
  original: T | undefined,
  field: string,
  [earlier, later]: readonly [Bid<T>, Bid<T>],
): boolean {
  if (hasSeen(later.act, earlier.act)) return false;
  const isList = rules.isList([field]);
  // A new entity has no base to merge from. Only a list can do without: it takes the children of both.
  if (!original) return isList;
  const hasServersValue = rules.agreeAt(original, later.current, [field]);
  return !hasServersValue || (isList && later.isSent);
}
