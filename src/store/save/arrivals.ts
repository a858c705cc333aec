import { overlay } from '../merge/fields';
import type { Rules } from '../merge/rules';
import type { Arrival } from '../state/in-flight';
import type { EntitySave } from './entity-save';

/** The saved row, with whatever arrived during the save and is newer than the save itself. */
export function latestRow<T extends object>(
  rules: Rules<T>,
  save: EntitySave<T>,
  saved: T,
  hasReply: boolean,
): T | undefined {
  /** When the saved row itself first arrived, by another road than the reply. */
  let echoedAt = Infinity;

  const isNewer = ({ row, askedAt }: Arrival<T>): boolean => {
    const wasAskedLater = askedAt > save.sentAt;
    // Had a removal come first, an update would have failed.
    if (!row) return wasAskedLater || save.changedPaths.length > 0;
    if (hasReply && rules.hasVersion) return rules.versionLead(row, saved) > 0;
    if (save.mayBeTakenTwice) return false;
    // A later request may still have been served before the save. This one must show otherwise.
    const showsTheSave = save.changedPaths.every((path) => rules.agreeAt(row, saved, path));
    return wasAskedLater && (askedAt > echoedAt || showsTheSave);
  };

  let latest: T | undefined = saved;
  for (const arrival of save.arrivals) {
    const { row, partialRow, cameAt } = arrival;
    if (isNewer(arrival)) latest = partialRow ? overlay<T>(latest ?? row, partialRow) : row;
    if (rules.same(row, saved)) echoedAt = Math.min(echoedAt, cameAt);
  }
  return latest;
}
