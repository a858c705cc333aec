import { deepEqual } from '../../identity/equal';
import { hasFields } from '../../identity/kind';
import { fieldNames, fieldOf, opensAt, withField } from './fields';

/** Field names from an entity down to a nested value. The empty path is the whole entity. */
export type Path = readonly string[];

export function valueAt(value: unknown, path: Path): unknown {
  return path.reduce(fieldOf, value);
}

export function agreeAt(a: unknown, b: unknown, path: Path): boolean {
  return deepEqual(valueAt(a, path), valueAt(b, path));
}

/** The deepest paths at which two values differ. */
export function differences(a: unknown, b: unknown): Path[] {
  const paths: Path[] = [];
  const ancestors: unknown[] = [];
  const visit = (left: unknown, right: unknown, path: Path): void => {
    if (deepEqual(left, right)) return;
    if (!opensAt(path.length, left) || !opensAt(path.length, right) || ancestors.includes(left)) {
      paths.push(path);
      return;
    }
    ancestors.push(left);
    for (const field of fieldNames(left, right)) {
      visit(fieldOf(left, field), fieldOf(right, field), [...path, field]);
    }
    ancestors.pop();
  };
  visit(a, b, []);
  return paths;
}

/** `target`, with the values of `source` at the given paths. */
export function copyPaths<T>(target: T, source: unknown, paths: readonly Path[]): T {
  let result = target;
  for (const path of paths) {
    if (!agreeAt(result, source, path)) result = copyPath(result, source, path) as T;
  }
  return result;
}

function copyPath(target: unknown, source: unknown, [field, ...rest]: Path): unknown {
  if (field === undefined || !hasFields(target)) return source;
  return withField(target, field, copyPath(fieldOf(target, field), fieldOf(source, field), rest));
}

/** The top-level fields that these paths start with, each once. The empty path has none. */
export function topFields(paths: readonly Path[]): string[] {
  return [...new Set(paths.flatMap((path) => path.slice(0, 1)))];
}
