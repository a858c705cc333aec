// What a write sends: the entity or a patch, as JSON that loses nothing.
import { demand, fail } from '../errors';
import { type Fields, isObject, isPlain } from '../identity/kind';
import { structural } from '../identity/structural';
import { toJsonPatch, toMergePatch } from '../store';

/** The version that an update is made against. */
export interface Version {
  readonly field: string;
  readonly value: unknown;
}

/** A write's method, Content-Type and body. */
export interface Payload {
  readonly method: string;
  readonly type: string;
  readonly body: string;
}

const UPDATES = {
  put: { method: 'PUT', type: 'application/json' },
  fields: { method: 'PATCH', type: 'application/json' },
  patch: { method: 'PATCH', type: 'application/json' },
  'merge-patch': { method: 'PATCH', type: 'application/merge-patch+json' },
  'json-patch': { method: 'PATCH', type: 'application/json-patch+json' },
};

type UpdateKind = keyof typeof UPDATES;

export function checkUpdateKind(kind: UpdateKind): void {
  const kinds = 'put, patch, fields, merge-patch, json-patch';
  demand(Object.hasOwn(UPDATES, kind), `update is one of ${kinds}`, kind);
}

/** The value that JSON.stringify goes on with. */
function afterToJson(value: unknown): unknown {
  const { toJSON } = (value ?? {}) as { toJSON?: unknown };
  return typeof toJSON === 'function' ? toJSON.call(value) : value;
}

/** Whether JSON gives `{}` for an object that has content, as it does for a Set or a File. */
function hidesContent(value: object): boolean {
  if (isPlain(value) || Array.isArray(value) || ArrayBuffer.isView(value)) return false;
  if (value instanceof Set || value instanceof Map) return true;
  if (Object.keys(value).length) return false;
  // An instance may just be empty. Getters and private members show that it is not.
  const members = Object.getOwnPropertyDescriptors(Object.getPrototypeOf(value) as object);
  return (
    Object.values(members).some((member) => member.get !== undefined) ||
    String(value.constructor).includes('this.#')
  );
}

function refuse(path: readonly string[], what: string): never {
  const subject = path.length ? `The field "${path.join('.')}"` : 'The entity';
  fail(
    'INVALID_ARGUMENT',
    `${subject} ${what}, which JSON cannot carry. Convert it in the body option of restSaver.`,
  );
}

/** Refuses what would be sent as less than it is. What equals `unsent` is not in the patch. */
function checkSendable(
  given: unknown,
  unsent?: unknown,
  path: readonly string[] = [],
  ancestors: readonly unknown[] = [],
): void {
  const value = afterToJson(given);
  if (typeof value === 'bigint') refuse(path, 'is a bigint');
  if (!isObject(value)) return;
  if (ancestors.includes(value)) refuse(path, 'is part of a cycle');
  if (unsent !== undefined && structural.equals(given, unsent)) return;
  if (hidesContent(value)) refuse(path, `is a ${value.constructor.name}`);
  // A changed array is sent whole.
  const unsentFields = Array.isArray(value) ? undefined : (afterToJson(unsent) as Fields | null);
  const lineage = [...ancestors, value];
  for (const [field, inner] of Object.entries(value)) {
    checkSendable(inner, unsentFields?.[field], [...path, field], lineage);
  }
}

/** The top-level fields that differ, each with its whole new value. A removed one is null. */
function changedFields(before: object, after: object): Fields {
  const fields = afterToJson(after) as Fields;
  const valueOf = (field: string): unknown => (Object.hasOwn(fields, field) ? fields[field] : null);
  return Object.fromEntries(
    Object.keys(toMergePatch(before, after)).map((field) => [field, valueOf(field) ?? null]),
  );
}

function withVersion(content: object, version: Version | undefined): object {
  if (!version) return content;
  const fields = afterToJson(content) as Fields;
  return { ...fields, [version.field]: fields[version.field] ?? version.value };
}

function contentOf(kind: UpdateKind, before: object, after: object, version?: Version): object {
  if (kind === 'put') return withVersion(after, version);
  checkSendable(after, before);
  if (kind === 'fields') return withVersion(changedFields(before, after), version);
  if (kind !== 'json-patch') return withVersion(toMergePatch(before, after), version);
  const steps = toJsonPatch(before, after);
  if (!version) return steps;
  const path = `/${version.field.replaceAll('~', '~0').replaceAll('/', '~1')}`;
  return [{ op: 'test', path, value: version.value }, ...steps];
}

function serialize(content: object): string {
  checkSendable(content);
  return JSON.stringify(content);
}

export function updatePayload(
  kind: UpdateKind,
  before: object,
  after: object,
  version?: Version,
): Payload {
  return { ...UPDATES[kind], body: serialize(contentOf(kind, before, after, version)) };
}

export function createPayload(entity: object, omitted: readonly string[]): Payload {
  const isKept = ([field]: [string, unknown]): boolean => !omitted.includes(field);
  const content = omitted.length
    ? Object.fromEntries(Object.entries(afterToJson(entity) as Fields).filter(isKept))
    : entity;
  return { method: 'POST', type: 'application/json', body: serialize(content) };
}
