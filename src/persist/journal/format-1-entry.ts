// A record of format 1 as an entry. It knows of no revert, and of no save but a create's.
import type { Rules, StorePort } from '../../store/port';
import { storedIdentityOf } from '../codec';
import { editOf, entityOf, type EntityRecord, factsOf } from '../format-1';
import { type Act, type Entry, NO_TRAIL, type Trail } from './entry';
import { withMergeActs, withMigratedActs } from './trail-acts';
import { afterSave } from './trail-saves';

export function entryOfFormat1<T extends object>(
  port: StorePort<T>,
  record: EntityRecord<T>,
  isOfOlderApp: boolean,
): Entry<T> {
  return {
    key: port.keying.keyOf(entityOf(record)),
    identity: storedIdentityOf(port, entityOf(record)),
    formerKeys: [],
    server: { row: record.original, facts: factsOf(record), isOfOlderApp },
    edit: editOf(record),
    isDirty: record.edit !== undefined,
    save: undefined,
    trail: trailOf(port.rules, record, isOfOlderApp),
  };
}

function trailOf<T extends object>(
  rules: Rules<T>,
  record: EntityRecord<T>,
  isOfOlderApp: boolean,
): Trail<T> {
  const ofCreate = trailOfCreate(rules, record);
  if (!record.edit) return ofCreate;

  const { times, current } = record.edit;
  const seen = record.at;
  const acts = new Map<string, Act>();
  for (const [field, at] of times) if (field !== null) acts.set(field, { at, seen, replaced: [] });
  const trail = { ...ofCreate, actedAt: times.get(null) ?? 0, acts, wanted: current };
  return isOfOlderApp
    ? withMigratedActs(rules, trail, editOf(record))
    : withMergeActs(rules, trail, editOf(record), { seen });
}

/** An entity that has both an origin and a row of the server has been created. */
function trailOfCreate<T extends object>(
  rules: Rules<T>,
  { original, origin, at }: EntityRecord<T>,
): Trail<T> {
  const trail = { ...NO_TRAIL, origin };
  if (!original || !origin) return trail;
  return afterSave(rules, trail, { key: '', original: undefined, sent: original }, original, at);
}
