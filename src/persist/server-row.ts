import { isObject } from '../identity/kind';
import {
  type Facts,
  type Handle,
  NO_HANDLE,
  overlay,
  type Rules,
  type StorePort,
} from '../store/port';
import { expectSound } from './codec';
import { canonicalText } from './values';

/** What the server said of an entity, as one tab heard it. A `row` of undefined says that it is gone. */
export interface ServerRow<T> {
  readonly row: T | undefined;
  readonly facts: Facts;
  /** Whether an older version of the app stored it. */
  readonly isOfOlderApp?: boolean;
}

/**
 * The newest row that this tab has heard. That is the original, except during an update: then the
 * original may have the version of a row that has arrived, and not yet its fields.
 */
export function heldRow<T extends object>(port: StorePort<T>, handle: Handle): ServerRow<T> {
  return { row: port.lastArrival(handle) ?? port.original(handle), facts: port.facts(handle) };
}

/** The handle of exactly this key, and not of an entity that once had it. */
export function findExactly<T extends object>(port: StorePort<T>, key: unknown): Handle {
  const handle = port.findKey(key);
  const isExact = handle !== NO_HANDLE && port.keying.strategy.equals(port.keysOf(handle)[0], key);
  return isExact ? handle : NO_HANDLE;
}

/** Compares two rows by age alone: above 0 if `a` is the newer, and 0 if that cannot be told. */
export function compareFreshness<T extends object>(
  rules: Rules<T>,
  a: ServerRow<T>,
  b: ServerRow<T>,
): number {
  // What an older app wrote may lack what only this version knows.
  if (a.row && b.row && !a.isOfOlderApp !== !b.isOfOlderApp) return a.isOfOlderApp ? -1 : 1;
  const versionsCount = !a.facts.hasOwnVersion && !b.facts.hasOwnVersion;
  return (versionsCount && rules.versionLead(a.row, b.row)) || a.facts.asOf - b.facts.asOf;
}

/** As `compareFreshness`, but it also decides between two rows of one age, and alike in every tab. */
export function isNewer<T extends object>(
  rules: Rules<T>,
  a: ServerRow<T>,
  b: ServerRow<T>,
): boolean {
  const ahead = compareFreshness(rules, a, b);
  if (ahead !== 0) return ahead > 0;
  if (!a.row || !b.row) return a.row !== undefined;
  try {
    return !rules.same(a.row, b.row) && canonicalText(a.row) > canonicalText(b.row);
  } catch {
    return false;
  }
}

/** `newer`, with what the older one has of fields that the newer has never had. */
export function filledFrom<T extends object>(
  newer: ServerRow<T>,
  older: ServerRow<T>,
): ServerRow<T> {
  const { row, facts } = newer;
  const isDirect = facts.isDirect || older.facts.isDirect;
  if (!row || !older.row || facts.isWhole) {
    return isDirect === facts.isDirect ? newer : { ...newer, facts: { ...facts, isDirect } };
  }
  const { isWhole, fetchedAt } = older.facts;
  return { row: overlay(older.row, row), facts: { ...facts, isDirect, isWhole, fetchedAt } };
}

/** The row to keep of two, by `isNewer`. */
export function newest<T extends object>(
  rules: Rules<T>,
  a: ServerRow<T>,
  b: ServerRow<T>,
): ServerRow<T> {
  return isNewer(rules, a, b) ? filledFrom(a, b) : filledFrom(b, a);
}

export function readFacts(stored: unknown): Facts {
  expectSound(isObject(stored), 'a record of a row');
  const { asOf, receivedAt, fetchedAt, isWhole, hasOwnVersion, hadServerId, isDirect } =
    stored as Facts;
  expectSound(Number.isFinite(asOf) && Number.isFinite(receivedAt), 'a record of a row');
  return {
    asOf,
    receivedAt,
    fetchedAt: Number.isFinite(fetchedAt) ? fetchedAt : undefined,
    isWhole: isWhole === true,
    hasOwnVersion: hasOwnVersion === true,
    hadServerId: hadServerId === true,
    isDirect: isDirect === true,
  };
}

/** Leaves out what is false or undefined, as most of it is. */
export function storedFacts(facts: Facts): Partial<Facts> {
  return Object.fromEntries(
    Object.entries(facts).filter(([, value]) => value !== false && value !== undefined),
  );
}
