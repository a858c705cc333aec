// Tabs of the first release open the database of the given name, and would close on an upgrade. So
// format 2 has a second database. The old one is still read, and each record leaves it once its
// successor is safe in the new one.
import { demand } from '../../errors';
import { isFormat1 } from '../keys';
import {
  type Batch,
  type Connection,
  type ConnectionEvents,
  type PersistStorage,
  type Pull,
  randomId,
  type Sharing,
} from '../storage';
import { Link } from './link';
import { LoggedDatabase } from './logged-database';
import { OldDatabase } from './old-database';

/** Keeps data in IndexedDB, under this name. Tabs that use one name follow each other. */
export function indexedDbStorage(name: string): PersistStorage {
  demand(typeof name === 'string' && name, 'indexedDbStorage needs a name', name);
  return {
    name: `IndexedDB "${name}"`,
    connect: (events) => new IndexedDbConnection(name, events),
  };
}

class IndexedDbConnection implements Connection {
  readonly isLive = true;
  readonly sharing: Sharing;
  readonly #old: OldDatabase;
  readonly #new: LoggedDatabase;
  readonly #link: Link;
  /** The records that could not be cleared after an old tab's log-out. The next write deletes them. */
  readonly #leftovers = new Set<string>();
  #hasPulled = false;

  constructor(name: string, events: ConnectionEvents) {
    this.sharing = { lockName: `samekey:${name}`, lag: 0 };
    this.#old = new OldDatabase(name, () => events.changed());
    this.#new = new LoggedDatabase(`${name}:samekey-2`, () => events.changed());
    this.#link = new Link(this.#old, this.#new);
  }

  /** The old database is read first. So a record that another tab is moving is seen in one at least. */
  pull(): Promise<Pull> {
    return this.#hasPulled ? this.#pullAgain() : this.#pullFirst();
  }

  async write({ logOut, put, deletes }: Batch): Promise<void> {
    const leftovers = [...this.#leftovers];
    const ofFormat2 = deletes.filter((key) => !isFormat1(key));
    const writes = [this.#new.write({ logOut, put, deletes: [...ofFormat2, ...leftovers] })];
    if (logOut) writes.push(this.#old.clear(logOut));
    // Both must have ended before a failure is told, or a repeat could not know which has been cleared.
    await Promise.allSettled(writes);
    await Promise.all(writes);
    for (const key of leftovers) this.#leftovers.delete(key);

    // Nothing is known of either database before the first pull.
    if (put.size && this.#hasPulled) void this.#link.make();
    await this.#old.delete(deletes.filter(isFormat1));
  }

  close(): void {
    this.#old.close();
    this.#new.close();
  }

  async #pullFirst(): Promise<Pull> {
    await this.#old.read();
    const ofNew = await this.#new.pullAll();
    // Another tab may have made the link between those two reads.
    if (this.#link.isBroken(ofNew)) await this.#old.read();
    this.#hasPulled = true;
    if (!this.#link.isBroken(ofNew)) return joinPulls(this.#old.takePull(), ofNew);

    await this.#clearNew();
    // The store has nothing of the last user yet, and what it has written is to be written again.
    return { ...this.#old.takePull(), event: 'wiped' };
  }

  async #pullAgain(): Promise<Pull> {
    await this.#old.read();
    const ofNew = await this.#new.pull();
    const ofOld = this.#old.takePull();
    if (ofOld.event !== 'cleared') return joinPulls(ofOld, ofNew);

    await this.#clearNew();
    return ofOld;
  }

  /** Finishes the log-out of an old tab, which knows only the old database. */
  async #clearNew(): Promise<void> {
    const known = [...this.#new.known];
    try {
      await this.#new.write({ logOut: randomId(), put: new Map(), deletes: [] });
    } catch {
      for (const key of known) this.#leftovers.add(key);
    }
  }
}

function joinPulls(ofOld: Pull, ofNew: Pull): Pull {
  return {
    put: new Map([...ofOld.put, ...ofNew.put]),
    deletes: [...ofOld.deletes, ...ofNew.deletes],
    event: ofNew.event ?? (ofOld.event === 'wiped' ? 'wiped' : undefined),
  };
}
