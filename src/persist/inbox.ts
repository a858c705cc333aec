import type { ErrorCode, SamekeyError } from '../errors';
import type { Tick } from '../store/port';
import type { Codec, Decoded } from './codec';
import type { Ledger } from './ledger';
import type { Pull } from './storage';

/** What a pull says of one kind of record. */
export interface News<R> {
  readonly put: readonly (readonly [key: string, record: R])[];
  readonly remove: readonly string[];
  readonly release: readonly string[];
  /** For the first pull: the tick at which it began. What it brings is older than all else. */
  readonly since: Tick | undefined;
}

/** Records that could not be read, and why the first of them could not. */
interface Fault {
  readonly keys: string[];
  readonly cause: unknown;
}

/** Picks out of a pull what is new to this writer, and decodes it. */
export class Inbox<T> {
  /** Records that could not be read. They stay as they are, and are reported once. */
  readonly unread = new Set<string>();
  /** Those that have yet to be reported. */
  readonly faults = new Map<ErrorCode, Fault>();
  readonly #codec: Codec<T>;
  readonly #unsettled: ReadonlySet<string>;

  /** `unsettled` are keys that we put or deleted, of which a pull may not know yet. */
  constructor(codec: Codec<T>, unsettled: ReadonlySet<string>) {
    this.#codec = codec;
    this.#unsettled = unsettled;
  }

  read<R>(
    pull: Pull,
    since: Tick | undefined,
    ledger: Pick<Ledger<unknown, unknown>, 'owns' | 'has' | 'keys'>,
    toRecord: (decoded: Decoded<T>) => R,
  ): News<R> {
    for (const key of [...pull.remove, ...pull.release]) this.unread.delete(key);
    const put: [string, R][] = [];
    for (const key of [...pull.put.keys()].filter((each) => ledger.owns(each)).sort()) {
      if (ledger.has(key) || this.#unsettled.has(key) || this.unread.has(key)) continue;
      try {
        put.push([key, toRecord(this.#codec.decode(pull.put.get(key)))]);
      } catch (cause) {
        this.#noteFault(key, cause);
      }
    }
    const isComplete = pull.scope === 'all' || pull.scope === 'wiped';
    const missing = (isComplete ? ledger.keys() : []).filter(
      (key) => !pull.put.has(key) && !this.#unsettled.has(key),
    );
    if (pull.scope === 'wiped') return { put, remove: [], release: missing, since };
    return { put, remove: [...pull.remove, ...missing], release: pull.release, since };
  }

  #noteFault(key: string, cause: unknown): void {
    const isMismatch = (cause as Partial<SamekeyError> | undefined)?.code === 'VERSION_MISMATCH';
    const code = isMismatch ? 'VERSION_MISMATCH' : 'UNREADABLE_DATA';
    if (!this.faults.get(code)?.keys.push(key)) this.faults.set(code, { keys: [key], cause });
    this.unread.add(key);
  }
}
