// Values as text, and back.
import { parse, stringify, unflatten } from 'devalue';
import { type Fields, hasFields, isObject, isPlain, kindOf, tagOf } from '../identity/kind';

const TEMPORAL_TYPES = [
  'Duration',
  'Instant',
  'PlainDate',
  'PlainDateTime',
  'PlainMonthDay',
  'PlainTime',
  'PlainYearMonth',
  'ZonedDateTime',
];

function temporal(): Record<string, typeof Object | undefined> | undefined {
  return (globalThis as { Temporal?: Record<string, typeof Object> }).Temporal;
}

/** Whether devalue can also read this object back. A polyfill's Temporal is not there to do that. */
function isOfDevalue(value: object): boolean {
  const tag = tagOf(value);
  if (tag === 'URL' || tag === 'URLSearchParams') return true;
  const type = tag.startsWith('Temporal.')
    ? temporal()?.[tag.slice('Temporal.'.length)]
    : undefined;
  return type !== undefined && value instanceof type;
}

/** What stands for an object with private state, or for a value such as a Luxon date, in a list of one. */
function jsonOf(value: unknown): [unknown] | false {
  if (!isObject(value) || !('toJSON' in value) || typeof value.toJSON !== 'function') return false;
  const kind = kindOf(value);
  if ((kind !== 'opaque' && kind !== 'instance') || isOfDevalue(value)) return false;
  const json: unknown = (value as { toJSON(): unknown }).toJSON();
  return (!hasFields(value) || (!isObject(json) && json !== undefined)) && [json];
}

const REDUCERS = {
  Json: jsonOf,
  // devalue refuses this field name.
  Entries: (value: unknown) =>
    hasFields(value) && Object.hasOwn(value, '__proto__') && Object.entries(value),
};

const REVIVERS = {
  Entries: (entries: [string, unknown][]) => Object.fromEntries(entries),
  Json: ([value]: unknown[]) => value,
};

/** Where there is no Temporal, its values come back as their text. */
const WITHOUT_TEMPORAL = {
  ...Object.fromEntries(
    TEMPORAL_TYPES.map((type) => [`Temporal.${type}`, (text: unknown) => text]),
  ),
  ...REVIVERS,
};

function revivers(): typeof REVIVERS {
  return temporal() ? REVIVERS : WITHOUT_TEMPORAL;
}

/** A class instance is stored as its public data. */
function shapeOf(value: Fields): { kind: 'plain'; keys: string[] } | { kind: 'not-plain' } {
  if (!hasFields(value)) return { kind: 'not-plain' };
  const keys = Object.keys(value);
  return {
    kind: 'plain',
    keys: isPlain(value) ? keys : keys.filter((key) => typeof value[key] !== 'function'),
  };
}

export function toText(value: unknown): string {
  return stringify(value, REDUCERS, { operations: { shapeOf } });
}

export function fromText(text: string): unknown {
  return parse(text, revivers());
}

/** As `fromText`, for text that has been through `JSON.parse`. */
export function fromParsed(parsed: unknown): unknown {
  return unflatten(parsed as unknown[], revivers());
}

/** The same text for equal values, whatever their field order or shared parts. */
export function canonicalText(value: unknown): string {
  return toText(canonical(value));
}

function canonical(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(canonical);
  if (value instanceof Date) return new Date(value);
  // Turns -0 into 0.
  if (!isPlain(value)) return value === 0 ? 0 : value;
  const fields = Object.keys(value).sort();
  return Object.fromEntries(fields.map((field) => [field, canonical(value[field])]));
}

const DEEPEST_PLAIN_JSON = 16;

/** Whether `JSON.parse` would give back exactly this. That way is many times faster than devalue's. */
export function isPlainJson(value: unknown, levels = DEEPEST_PLAIN_JSON): boolean {
  if (typeof value === 'string' || typeof value === 'boolean' || value === null) return true;
  if (typeof value === 'number') return Number.isFinite(value) && !Object.is(value, -0);
  if (!isObject(value) || levels === 0) return false;
  if (Array.isArray(value)) {
    for (let i = 0; i < value.length; i++) if (!isPlainJson(value[i], levels - 1)) return false;
    return true;
  }
  if (Object.getPrototypeOf(value) !== Object.prototype) return false;
  for (const field in value) if (!isPlainJson((value as Fields)[field], levels - 1)) return false;
  return true;
}
