import { deepEqual } from '../../identity/equal';
import { type Equality, toEquals } from '../../identity/strategy';
import { merge, type Merged } from './merge';
import { agreeAt, differences, type Path } from './paths';
import { share } from './share';

export interface RuleOptions<T> {
  readonly equals?: Equality<T>;
  readonly version?: (row: T) => number;
}

/** How one store compares and merges its entities. `undefined` is an entity that does not exist. */
export class Rules<T extends object> {
  readonly #equals: (a: T, b: T) => boolean;
  readonly #version: ((row: T) => number) | undefined;

  constructor(options: RuleOptions<T>) {
    const { equals = deepEqual } = options;
    this.#equals = toEquals(equals);
    this.#version = options.version?.bind(options);
  }

  get hasVersion(): boolean {
    return this.#version !== undefined;
  }

  same(a: T | undefined, b: T | undefined): boolean {
    return a === b || (a !== undefined && b !== undefined && this.#equals(a, b));
  }

  /** How far `a` is ahead of `b` by the store's `version`. 0 if that cannot be told. */
  versionLead(a: T | undefined, b: T | undefined): number {
    if (!a || !b || !this.#version) return 0;
    return this.#version(a) - this.#version(b) || 0;
  }

  merge(base: unknown, local: T, remote: T): Merged<T> {
    return merge(base, local, remote);
  }

  share<V extends T | undefined>(held: T | undefined, next: V): V {
    return share(held, next);
  }

  agreeAt(a: unknown, b: unknown, path: Path): boolean {
    return agreeAt(a, b, path);
  }

  differences(a: unknown, b: unknown): Path[] {
    return differences(a, b);
  }
}
