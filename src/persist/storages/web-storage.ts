import { demand } from '../../errors';
import {
  type Batch,
  type Connection,
  type ConnectionEvents,
  type PersistStorage,
  type Pull,
  randomId,
  type Sharing,
} from '../storage';

/** Web Storage has no transactions. A note, written first, says which half of a batch counts. */
interface Intent {
  readonly at: number;
  readonly put: readonly string[];
  readonly deletes: readonly string[];
  /** A digit, so that turning it to 1 never needs more room. */
  readonly done: 0 | 1;
}

const INTENT = 'intent:';
// An unfinished batch that is younger than this may be another tab's, still being written.
const ABANDONED_AFTER = 60_000;
// Browsers pass a write on to the other tabs' copies of the storage a moment later.
const LAG = 250;

/** Holds a random name for the stored data, which tells when that has been emptied. */
const EPOCH = 'epoch';
const AFTER_LOG_OUT = 'cleared-';

/**
 * Keeps data in `localStorage` or `sessionStorage`, under keys that start with the name. Pass a
 * function where merely reading `localStorage` may throw, as it does when a browser blocks storage.
 */
export function webStorage(storage: Storage | (() => Storage), name: string): PersistStorage {
  demand(typeof name === 'string' && name, 'webStorage needs a name', name);
  const area = typeof storage === 'function' ? storage : (): Storage => storage;
  return {
    name: `Web Storage "${name}"`,
    connect: (events) =>
      new WebStorageConnection(area, `samekey:${encodeURIComponent(name)}:`, events),
  };
}

class WebStorageConnection implements Connection {
  readonly sharing: Sharing;
  readonly #area: () => Storage;
  readonly #prefix: string;
  readonly #events: ConnectionEvents;
  /** The keys that the storage holds, as far as this tab knows. */
  #known = new Set<string>();
  #epoch: string | null = null;
  #isWiped = false;
  #lastLogOut: string | undefined;

  constructor(area: () => Storage, prefix: string, events: ConnectionEvents) {
    this.#events = events;
    this.#area = area;
    this.#prefix = prefix;
    this.sharing = { lockName: `${prefix}web-storage`, lag: LAG };
  }

  pull(): Promise<Pull> {
    return new Promise((resolve) => resolve(this.pullNow()));
  }

  write(batch: Batch): Promise<void> {
    return new Promise((resolve) => resolve(this.writeNow(batch)));
  }

  pullNow(): Pull {
    this.#followEpoch();
    const keys = this.#settleBatches();
    const added = [...keys].filter((key) => !this.#known.has(key));
    const put = new Map(added.map((key) => [key, this.#get(key) ?? '']));
    const deletes = [...this.#known].filter((key) => !keys.has(key));
    const event = this.#isWiped ? 'wiped' : undefined;
    this.#known = keys;
    this.#isWiped = false;
    return { put, deletes, event };
  }

  writeNow({ logOut, put, deletes }: Batch): void {
    if (logOut && logOut !== this.#lastLogOut) this.#clear(logOut);
    this.#followEpoch();
    // Only a pull tells of that, and has the rest written again.
    if (this.#isWiped) this.#events.changed();
    const intentKey = INTENT + randomId();
    try {
      this.#putUnderIntent(intentKey, put, deletes);
    } catch (error) {
      // A batch that only deletes can do without its intent. It must work in a full storage, to make room.
      if (put.size) throw error;
    }
    this.#erase([...deletes, intentKey]);
    for (const each of put.keys()) this.#known.add(each);
    for (const each of deletes) this.#known.delete(each);
    if (put.size && this.#epoch === null) this.#setEpoch(randomId());
  }

  close(): void {}

  #clear(logOut: string): void {
    this.#erase(this.#keys());
    this.#known.clear();
    this.#lastLogOut = logOut;
    this.#setEpoch(AFTER_LOG_OUT + logOut);
  }

  /** Leaves nothing behind if it throws. */
  #putUnderIntent(intentKey: string, put: Batch['put'], deletes: Batch['deletes']): void {
    const intent: Intent = { at: Date.now(), put: [...put.keys()], deletes, done: 0 };
    try {
      this.#set(intentKey, JSON.stringify(intent));
      for (const [key, text] of put) this.#set(key, text);
      this.#set(intentKey, JSON.stringify({ ...intent, done: 1 }));
    } catch (error) {
      this.#erase([...intent.put.filter((key) => !this.#known.has(key)), intentKey]);
      throw error;
    }
  }

  /** Finds out whether the storage has been emptied, by another tab's log-out or behind our back. */
  #followEpoch(): void {
    const epoch = this.#get(EPOCH);
    if (epoch === this.#epoch) return;
    const isLogOut = epoch?.startsWith(AFTER_LOG_OUT) ?? false;
    const isFirstEpoch = this.#epoch === null && !isLogOut;
    this.#epoch = epoch;
    if (isFirstEpoch) return;

    // After a log-out this tab keeps what it shows, but does not write it all back.
    if (!isLogOut && this.#known.size > 0) this.#isWiped = true;
    // What is missing now has not been deleted one by one, and tells of no entity.
    this.#known = new Set([...this.#known].filter((key) => this.#get(key) !== null));
  }

  #setEpoch(epoch: string): void {
    try {
      this.#set(EPOCH, epoch);
      this.#epoch = epoch;
    } catch {
      // There is no room for it now. The next write tries again.
      this.#epoch = null;
    }
  }

  /** Returns the keys that count, with half of each unfinished batch. It erases a dead one's other half. */
  #settleBatches(): Set<string> {
    const keys = new Set(this.#keys());
    keys.delete(EPOCH);
    for (const key of [...keys].filter((each) => each.startsWith(INTENT))) {
      const intent = readIntent(this.#get(key));
      if (!intent) continue;
      const discarded = [...(intent.done ? intent.deletes : intent.put), key];
      for (const each of discarded) keys.delete(each);
      if (intent.done || Date.now() - intent.at > ABANDONED_AFTER) this.#erase(discarded);
    }
    return keys;
  }

  #keys(): string[] {
    const area = this.#area();
    return Array.from({ length: area.length }, (_, i) => area.key(i) ?? '')
      .filter((key) => key.startsWith(this.#prefix))
      .map((key) => key.slice(this.#prefix.length));
  }

  #get(key: string): string | null {
    return this.#area().getItem(this.#prefix + key);
  }

  #set(key: string, text: string): void {
    this.#area().setItem(this.#prefix + key, text);
  }

  #erase(keys: readonly string[]): void {
    for (const key of keys) this.#area().removeItem(this.#prefix + key);
  }
}

function readIntent(text: string | null): Intent | undefined {
  try {
    const intent = JSON.parse(text ?? '') as Intent;
    return Array.isArray(intent.put) && Array.isArray(intent.deletes) ? intent : undefined;
  } catch {
    return undefined;
  }
}
