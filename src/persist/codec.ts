import { demand, fail, show } from '../errors';
import { type Fields, isObject } from '../identity/kind';
import type { StorePort } from '../store/port';
import { fromParsed, isPlainJson, toText } from './values';

/** The versions of the stored format, which docs/storage-format.md describes. */
export type Format = 1 | 2;

/** How stored entities become today's. */
export interface DataOptions<T> {
  /** The version of your entities' shape. 0 by default. */
  version?: number;
  /** Brings one entity up from an older version. Without it, older data is reported and left. */
  migrate?: (entity: Record<string, unknown>, fromVersion: number) => object;
  /** Entities are stored as plain objects. This gives them their classes back. */
  revive?: (entity: T) => T;
}

/** A stored value, and the way to bring the entities in it up to date. */
export interface Decoded<T> {
  readonly data: Fields;
  readonly isOfOlderApp: boolean;
  readonly entity: (stored: unknown) => T;
}

/** Wraps values with their versions, and refuses those that this app cannot read. */
export class Codec<T> {
  readonly #options: DataOptions<T>;
  readonly #version: number;

  constructor(options: DataOptions<T>) {
    this.#options = options;
    this.#version = options.version ?? 0;
    demand(Number.isInteger(this.#version), 'version is a whole number', options.version);
  }

  /** Format 1 is JSON with no "<" in it. Format 2 keeps `rows` beside the rest if plain JSON can. */
  encode(format: Format, data: object): string {
    const head = `{"format":${format},"version":${this.#version}`;
    const { rows, ...rest } = data as Fields;
    if (format === 1 || !isPlainJson(rows)) return `${head},"data":${toText(data)}}`;
    return `${head},"data":${toText(rest)},"rows":${JSON.stringify(rows)}}`;
  }

  /** Takes the text, or what JSON.parse makes of it. */
  decode(expected: Format, text: unknown): Decoded<T> {
    const { migrate, revive } = this.#options;
    const { format, version, data, rows } = (
      typeof text === 'string' ? JSON.parse(text.trim()) : text
    ) as Fields;
    if (typeof format === 'number' && format > expected) {
      fail(
        'VERSION_MISMATCH',
        `It has format ${format}, from a newer samekey. Upgrade to read it.`,
      );
    }
    if (format !== expected || typeof version !== 'number') {
      throw new Error(`${show(text)} is not samekey data.`);
    }
    const isOfOlderApp = version !== this.#version;
    if (version > this.#version || (isOfOlderApp && !migrate)) {
      const remedy =
        version > this.#version
          ? 'A newer version of the app can read it'
          : 'Pass migrate to read it';
      fail(
        'VERSION_MISMATCH',
        `It has version ${version}, and the app has ${this.#version}. ${remedy}.`,
      );
    }
    const fields = fromParsed(data) as Fields;
    return {
      data: rows === undefined ? fields : { ...fields, rows },
      isOfOlderApp,
      entity(stored) {
        const current = (isOfOlderApp ? migrate?.(stored as Fields, version) : stored) as T;
        const entity = revive ? revive(current) : current;
        if (!isObject(entity)) throw new Error(`An entity came out as ${show(entity)}.`);
        return entity;
      },
    };
  }
}

/** A stored entity as one that the store can keep. Throws if it has no identity. */
export function readEntity<T extends object>(
  port: StorePort<T>,
  decoded: Decoded<T>,
  stored: unknown,
): T {
  const entity = decoded.entity(stored);
  port.keying.check(entity, 'The entity');
  port.prepare(entity, 'The entity');
  return entity;
}

/** The same, for a side of an edit, which may not exist. */
export function readSide<T extends object>(
  port: StorePort<T>,
  decoded: Decoded<T>,
  stored: unknown,
): T | undefined {
  return stored === undefined ? undefined : readEntity(port, decoded, stored);
}

/** How an entity that is gone is named: by its key if that is a primitive, or else by its last value. */
export type StoredIdentity = { readonly key: unknown } | { readonly entity: unknown };

export function storedIdentityOf<T extends object>(
  { keying }: StorePort<T>,
  entity: T,
): StoredIdentity {
  const key = keying.keyOf(entity);
  // An object has to go through `revive` to be equal again, and that takes an entity.
  return isObject(key) ? { entity } : { key };
}

export function readIdentity<T extends object>(
  port: StorePort<T>,
  decoded: Decoded<T>,
  identity: StoredIdentity,
): unknown {
  if ('entity' in identity) return port.keying.keyOf(readEntity(port, decoded, identity.entity));
  if (identity.key == null) throw new Error('It names no entity.');
  return identity.key;
}

/** Throws unless a part of a record is as it should be. */
export function expectSound(isSound: unknown, what: string): asserts isSound {
  if (!isSound) throw new Error(`It is not ${what}.`);
}
