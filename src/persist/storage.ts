// A storage keeps texts under keys, and knows nothing of what they say.
import type { CachePort, StorageHook } from '../cache/port';
import type { Commit } from '../store/port';
import type { Codec } from './codec';
import type { Scope } from './scope';

/**
 * Records are never overwritten: a change puts a record under a new key and deletes those that it
 * replaces. That is why two writers cannot destroy each other's data, with no lock.
 */
export interface Batch {
  /**
   * The random name of a log-out. Every record goes first, also those of which this writer knows
   * nothing. A batch that has failed comes again, and must not clear what it has cleared before: the
   * next user may have written there since.
   */
  readonly logOut?: string | undefined;
  readonly put: ReadonlyMap<string, string>;
  readonly deletes: readonly string[];
}

/** What has changed since the last pull. The first gives everything. */
export interface Pull {
  /** What a storage holds may be anything. */
  readonly put: ReadonlyMap<string, unknown>;
  readonly deletes: readonly string[];
  /**
   * `cleared`: another tab logged out, and `put` is what has come since. `wiped`: the storage was
   * emptied behind our back. `missed`: so much has happened that only the outcome is known.
   */
  readonly event?: 'cleared' | 'wiped' | 'missed' | undefined;
}

/** Query results that many processes share, and read only when they need one. */
export interface SharedQueries<T> extends StorageHook<T> {
  committed(commit: Commit<T>): void;
  /** The user has logged out. */
  cleared(): void;
  /** Neither rejects: a failure is reported. */
  flush(): Promise<void>;
  close(): Promise<void>;
}

export interface SharingParts<T extends object> {
  readonly cachePort: CachePort<T>;
  readonly scope: Scope<T>;
  readonly codec: Codec<T>;
  readonly report: (action: string, error: unknown) => void;
}

export interface ConnectionEvents {
  /** There may be something to pull. */
  changed(): void;
  failed(error: unknown): void;
}

/** How the tabs that share a storage keep their saves apart. */
export interface Sharing {
  /** What the names of their Web Locks start with. */
  readonly lockName: string;
  /** How long a write may take to show in another tab after it has ended here, in milliseconds. */
  readonly lag: number;
}

export interface Connection {
  /** Gives each change once, so the caller must keep what it cannot take in yet. */
  pull(): Promise<Pull>;
  /** The same, for a storage that can answer at once. */
  pullNow?(): Pull;
  /** All of the batch or none of it. It starts at once, and resolves when it would survive a crash. */
  write(batch: Batch): Promise<void>;
  /** The same, for a storage that can write at once. */
  writeNow?(batch: Batch): void;
  /** Whether other writers hear of each write, and so have to be told of removals. */
  readonly isLive?: boolean;
  /** Whether its writers are server processes. Unlike tabs, they do not sleep and then write late. */
  readonly isOnServer?: boolean;
  /** Absent for a storage that is read only at the start. */
  readonly sharing?: Sharing;
  /** For a storage that keeps queries apart from its records. */
  readonly shareQueries?: <T extends object>(parts: SharingParts<T>) => SharedQueries<T>;
  close(): void;
}

/** Where `persist` keeps its data. Use one of the storages that samekey provides. */
export interface PersistStorage {
  /** @internal */
  connect(events: ConnectionEvents): Connection;
  /** What the storage is called in error messages. */
  readonly name: string;
}

export function everything(put: Pull['put']): Pull {
  return { put, deletes: [] };
}

export function randomId(): string {
  return Array.from(crypto.getRandomValues(new Uint32Array(2)), (n) => n.toString(36)).join('');
}
