import type { Equality, HashingStrategy } from '../../identity/strategy';
import type { Conflict, Resolution } from '../merge/conflict';
import type { FieldOptions } from '../merge/field-rules';

/** A validator that follows Standard Schema, as those of Zod, Valibot and ArkType do. */
export interface Schema<T> {
  /** Where the standard puts its members. */
  readonly '~standard': {
    /** Gives the output or the issues. A store refuses a promise. */
    readonly validate: (value: unknown) => SchemaResult<T> | Promise<SchemaResult<T>>;
  };
}

type SchemaResult<T> =
  { readonly value: T; readonly issues?: undefined } | { readonly issues: readonly SchemaIssue[] };

interface SchemaIssue {
  readonly message: string;
  readonly path?: readonly (PropertyKey | { readonly key: PropertyKey })[] | undefined;
}

/** The options of `createStore`. */
export interface StoreOptions<T> {
  /** Says which entity a row is. */
  identity: HashingStrategy<T>;
  /** Says whether an entity changed. `structural` by default. */
  equals?: Equality<T>;
  /**
   * For some fields, a strategy that says when that field is unchanged, or `listBy` for an array of
   * children. If `equals` is given too, it alone decides whether the entity changed.
   */
  fields?: FieldOptions<NoInfer<T>>;
  /** A number that rises with each change on the server. Older rows are ignored. */
  version?: (row: T) => number;
  /** Checks received rows and local edits. The store keeps its output, which it must also accept. */
  schema?: Schema<T>;
  /** `'ask'`, the default, lists each conflict until it is resolved. */
  onConflict?: 'ask' | 'local' | 'remote' | ((conflict: Conflict<T>) => Resolution<T> | 'ask');
  /** Whether to freeze entities. By default they are, unless NODE_ENV is 'production'. */
  freeze?: boolean;
}
