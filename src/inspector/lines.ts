// What the panel says, as plain text.
import type { CachedQuery, CachePort } from '../cache/port';
import type { ChangeSet } from '../collections/change-set';
import { reasonOf, show } from '../errors';
import { deepEqual } from '../identity/equal';
import type { SaveState, Store } from '../store';
import {
  ABSENT,
  conflictOf,
  dirtyFields,
  type Edit,
  portOf,
  type Path,
  type StorePort,
  valueAt,
} from '../store/port';

export interface Line {
  readonly title: string;
  readonly details: readonly string[];
  readonly action?: { readonly name: string; run(): unknown };
}

const NAMED_IN_A_COMMIT = 3;

function showAt(entity: unknown, path: Path): string {
  const value = valueAt(entity, path);
  if (value === ABSENT) return 'nothing';
  return show(value instanceof Map || value instanceof Set ? [...value] : value);
}

function showSpan(milliseconds: number): string {
  if (milliseconds === Infinity) return 'unlimited';
  const seconds = Math.floor(milliseconds / 1000);
  return seconds < 120 ? `${seconds} s` : `${Math.floor(seconds / 60)} min`;
}

export function queryLine<T extends object>(cachePort: CachePort<T>, entry: CachedQuery<T>): Line {
  const { key, result, handles, failure, isFetching, isWatched } = entry;
  const facts = [
    result ? (entry.isFresh() ? 'fresh' : 'stale') : 'no data',
    isFetching && 'fetching',
    isWatched && 'watched',
    result && `${handles.length} rows`,
    result &&
      `age ${showSpan(cachePort.clock.now() - result.updatedAt)}, TTL ${showSpan(entry.ttl)}`,
  ];
  return {
    title: show(key),
    details: [
      facts.filter(Boolean).join(' · '),
      ...(failure ? [`failed: ${reasonOf(failure.error)}`] : []),
    ],
    action: {
      name: 'Invalidate',
      run: () => cachePort.invalidate((other) => deepEqual(other, key)),
    },
  };
}

function saveDetails({ status, error }: SaveState): string[] {
  if (status === 'idle') return [];
  if (status === 'saving') return ['saving…'];
  return [error === undefined ? `save ${status}` : `save ${status}: ${reasonOf(error)}`];
}

export function editLine<T extends object>(store: Store<T>, edit: Edit<T>): Line {
  const port = portOf(store);
  const { original, current } = edit;
  const entity = (current ?? original) as T;
  const kind = original ? (current ? 'modified' : 'removed') : 'added';
  const fields = current ? dirtyFields(port.rules, edit) : [];
  const changes = fields.map(
    (field) =>
      `${field}: ${original ? `${showAt(original, [field])} → ` : ''}${showAt(current, [field])}`,
  );
  return {
    title: `${port.keying.describe(entity)} ${kind}`,
    details: [...changes, ...saveDetails(store.saveState(entity))],
    action: { name: 'Revert', run: () => store.revert(entity) },
  };
}

export function conflictLine<T extends object>(port: StorePort<T>, edit: Edit<T>): Line {
  const { kind, local, remote, paths = [] } = conflictOf(port.rules, edit) ?? {};
  return {
    title: `${port.keying.describe((local ?? remote) as T)} ${kind}`,
    details: paths.map(
      (path) => `${path.join('.')}: mine ${showAt(local, path)}, theirs ${showAt(remote, path)}`,
    ),
  };
}

/** Text only, so that the log keeps no entity alive. */
export function commitLine<T extends object>(port: StorePort<T>, changes: ChangeSet<T>): Line {
  const details = Object.entries(changes).flatMap(([kind, list]: [string, readonly unknown[]]) => {
    const names = list.slice(0, NAMED_IN_A_COMMIT).map((item) => {
      const entity = (kind === 'modified' ? (item as { after: T }).after : item) as T;
      return show(port.keying.brief(port.keying.keyOf(entity)));
    });
    const more = list.length > names.length ? ', …' : '';
    return list.length ? `${list.length} ${kind}: ${names.join(', ')}${more}` : [];
  });
  return { title: new Date().toLocaleTimeString(), details };
}
