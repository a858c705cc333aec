import { deepEqual } from '../../identity/equal';
import { type Equality, toEquals } from '../../identity/strategy';
import { isEchoOf } from './echo';
import { equalByRules, type FieldRules, toFieldRules, type Winner } from './field-rules';
import { ABSENT, fieldOf, withField } from './fields';
import { CREATED, merge, type Merged } from './merge';
import { agreeAt, differences, type Path, valueAt } from './paths';
import { share } from './share';

export interface RuleOptions<T> {
  readonly equals?: Equality<T>;
  readonly fields?: object;
  readonly version?: (row: T) => number;
}

export interface MergeOptions<T> {
  /** `'local'` by default. */
  readonly winner?: Winner;
  /** Says that `remote` is the reply to a save of `base`, which was made from this original. */
  readonly replyTo?: { readonly original: T | undefined } | undefined;
}

/** How one store compares and merges its entities. `undefined` is an entity that does not exist. */
export class Rules<T extends object> {
  /** Whether two entities can be the same and yet differ, in what `equals` does not look at. */
  readonly hasOwnEquals: boolean;
  readonly hasVersion: boolean;
  readonly #equals: (a: T, b: T) => boolean;
  readonly #fields: FieldRules;
  readonly #version: ((row: T) => number) | undefined;

  constructor(options: RuleOptions<T>) {
    const fields = toFieldRules(options.fields);
    const byFields = (a: T, b: T): boolean => equalByRules(fields, a, b);
    const { equals = fields.size ? byFields : deepEqual } = options;
    this.#fields = fields;
    this.#equals = toEquals(equals);
    this.#version = options.version?.bind(options);
    this.hasOwnEquals = options.equals !== undefined;
    this.hasVersion = this.#version !== undefined;
  }

  same(a: T | undefined, b: T | undefined): boolean {
    return a === b || (a !== undefined && b !== undefined && this.#equals(a, b));
  }

  /** How far `a` is ahead of `b` by the store's `version`. 0 if that cannot be told. */
  versionLead(a: T | undefined, b: T | undefined): number {
    if (!a || !b || !this.#version) return 0;
    return this.#version(a) - this.#version(b) || 0;
  }

  /** `version` does not say what it reads, so the field is tried. */
  isVersionField(entity: T, field: string): boolean {
    if (!this.#version) return false;
    try {
      return !Object.is(this.#version(entity), this.#version(withField(entity, field, ABSENT)));
    } catch {
      return true;
    }
  }

  merge(base: unknown, local: T, remote: T, options: MergeOptions<T> = {}): Merged<T> {
    const { winner = 'local', replyTo } = options;
    const beforeSave = replyTo && { value: replyTo.original ?? CREATED };
    return merge(this.#fields, { base, local, remote, beforeSave }, winner) as Merged<T>;
  }

  share<V extends T | undefined>(held: T | undefined, next: V): V {
    const shared = share(held, next, this.#fields);
    // A field's strategy must not hide a change that `equals` sees.
    const hidesChange = this.hasOwnEquals && this.#fields.size > 0 && !this.same(shared, next);
    return hidesChange ? share(held, next) : shared;
  }

  isList(path: Path): boolean {
    return path.length === 1 && this.#fields.get(path[0])?.list !== undefined;
  }

  agreeAt(a: unknown, b: unknown, path: Path): boolean {
    return agreeAt(a, b, path) || this.#agreeByRule(a, b, path);
  }

  /** Whether `row` holds, at this path, what a server would make of `sent`. */
  echoesAt(sent: unknown, row: unknown, path: Path): boolean {
    const [mine, theirs] = [valueAt(sent, path), valueAt(row, path)];
    if (isEchoOf(mine, theirs) || this.#agreeByRule(sent, row, path)) return true;
    const list = path.length === 1 ? this.#fields.get(path[0])?.list : undefined;
    return !!list && Array.isArray(mine) && Array.isArray(theirs) && list.isEchoOf(mine, theirs);
  }

  differences(a: unknown, b: unknown): Path[] {
    return differences(a, b).filter((path) => !this.#agreeByRule(a, b, path));
  }

  #agreeByRule(a: unknown, b: unknown, [field]: Path): boolean {
    return this.#fields.get(field)?.equals(fieldOf(a, field), fieldOf(b, field)) ?? false;
  }
}
