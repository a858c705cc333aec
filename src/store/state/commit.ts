import type { ChangeSet } from '../../collections/change-set';
import type { Edit } from '../merge/conflict';
import type { Handle, Version } from './handle-map';
import type { SaveRecord } from './save-record';

/** All that a commit can change and a rollback takes back. */
export interface State<T> {
  /** What the user sees. */
  readonly values: Version<T>;
  /** Holds an entity exactly when it is dirty. A clean entity's original is its value. */
  readonly edits: Version<Edit<T>>;
  /**
   * The original of a clean entity, in the rare case that it is not its value: the server's row has
   * changed only in what the store's `equals` ignores, such as its version.
   */
  readonly hiddenOriginals: Version<T>;
  readonly saves: Version<SaveRecord<T>>;
}

export function originalIn<T>(
  { values, edits, hiddenOriginals }: State<T>,
  handle: Handle,
): T | undefined {
  const edit = edits.get(handle);
  return edit ? edit.original : (hiddenOriginals.get(handle) ?? values.get(handle));
}

/**
 * One write and who made it.
 *
 * | by              | before → after                     |
 * | --------------- | ---------------------------------- |
 * | `user`, `undo`  | one current value → the next       |
 * | `rollback`      | the same, after a failed save      |
 * | `outside`       | one original → the next            |
 * |                 | or another tab's edit, as `user`   |
 * | `save`          | what was sent → the server's reply |
 */
export interface Step<T> {
  readonly by: 'user' | 'undo' | 'rollback' | 'outside' | 'save';
  readonly handle: Handle;
  readonly before: T | undefined;
  readonly after: T | undefined;
}

/** What reads show. For a page that is being hydrated, that is what the server rendered. */
export type ShownState<T> = Pick<State<T>, 'values' | 'edits'>;

export interface Commit<T> {
  readonly before: State<T>;
  readonly after: State<T>;
  readonly changes: () => ChangeSet<T>;
  readonly steps: readonly Step<T>[];
  /** Whoever made the commit through the port and has signed it, to know it again. */
  readonly author: object | undefined;
  /** Whether it has cleared the store. `after` then holds only what it has written since. */
  readonly isCleared: boolean;
  /** The entities that have left though nobody removed them: evicted, or absorbed as duplicates. */
  readonly dropped: readonly Handle[];
}

/** Visits each handle of which a commit changed anything, some more than once. */
export function forEachTouched<T>(
  { before, after }: Pick<Commit<T>, 'before' | 'after'>,
  visit: (handle: Handle) => void,
): void {
  before.values.diff(after.values, visit);
  before.edits.diff(after.edits, visit);
  before.hiddenOriginals.diff(after.hiddenOriginals, visit);
  before.saves.diff(after.saves, visit);
}
