import { overlay } from '../merge/fields';
import type { Rules } from '../merge/rules';
import type { Arrival } from '../state/in-flight';
import type { EntitySave } from './entity-save';
import type { SavedRow } from './read-reply';

/** The saved row, with whatever arrived during the save and is newer than the save itself. */
export function latestRow<T extends object>(
  rules: Rules<T>,
  save: EntitySave<T>,
  saved: T,
  reply: SavedRow<T> | undefined,
): T | undefined {
  const isVersionKnown = reply !== undefined && tellsVersion(rules, reply);
  /** When the saved row itself first arrived, by another road than the reply. */
  let echoedAt = Infinity;

  const isNewer = ({ row, askedAt }: Arrival<T>): boolean => {
    const wasAskedLater = askedAt > save.sentAt;
    // Had a removal come first, an update would have failed.
    if (!row) return wasAskedLater || save.changedPaths.length > 0;
    if (isVersionKnown) return rules.versionLead(row, saved) > 0;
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

/** A short reply may leave the version out. Then the saved row still has one from before the save. */
function tellsVersion<T extends object>(rules: Rules<T>, { row, ownFields }: SavedRow<T>): boolean {
  if (!ownFields) return rules.hasVersion;
  return Object.keys(ownFields).some((field) => rules.isVersionField(row, field));
}
