// Tabs of the first release open the database of the given name, and would close on an upgrade. So
// format 2 has a second database. The first is still read, and each record leaves it once its
// successor is safe in the second.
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
import { LoggedDatabase } from './logged-database';

/** Keeps data in IndexedDB, under this name. Tabs that use one name follow each other. */
export function indexedDbStorage(name: string): PersistStorage {
  demand(typeof name === 'string' && name, 'indexedDbStorage needs a name', name);
  return {
    name: `IndexedDB "${name}"`,
    connect: (events) => new IndexedDbConnection(name, events),
  };
}

/**
 * An old tab takes a record that goes for a deleted entity, unless one that it cannot read comes in
 * the same write. Then it keeps showing its edits, and no longer sends its creates.
 */
const NOTICE = 'entity:moved-';
const NOTICE_TEXT = '{"format":2}';

/**
 * In the first database this record is empty, and in the second it names the first. An old tab's
 * log-out empties only the first, which shows by this record being in the second alone.
 */
const LINK = 'link';

const NOTHING = { put: new Map<string, string>(), deletes: [] };

class IndexedDbConnection implements Connection {
  readonly isLive = true;
  readonly sharing: Sharing;
  readonly #old: LoggedDatabase;
  readonly #new: LoggedDatabase;
  /** What the old database has given while the new one failed. It cannot be pulled again. */
  #unreturned: Pull[] = [];
  /** The records that a log-out has failed to clear. Each write deletes them, until one succeeds. */
  #leftovers: readonly string[] = [];
  #isFirstPull = true;
  #isLinking = false;

  constructor(name: string, events: ConnectionEvents) {
    this.sharing = { lockName: `samekey:${name}`, lag: 0 };
    this.#old = new LoggedDatabase(name, () => events.changed());
    this.#new = new LoggedDatabase(`${name}:samekey-2`, () => events.changed());
  }

  async pull(): Promise<Pull> {
    // In this order, a record that another tab is moving is seen in at least one of its places.
    this.#unreturned.push(await this.#old.pull());
    const ofNew = await this.#new.pull();
    const isFirst = this.#isFirstPull;
    const hasOldTabLoggedOut = isFirst
      ? await this.#isLinkBroken(ofNew)
      : this.#unreturned.some(({ event, put }) => event === 'cleared' && !put.has(LINK));
    this.#isFirstPull = false;

    const ofOld = this.#unreturned.splice(0);
    if (!hasOldTabLoggedOut) return joinPulls([...ofOld, ofNew], ofNew.event ?? wipeOf(ofOld));

    await this.#clearNew();
    // At the start the store has nothing of the last user, and what it has written is to be written again.
    return joinPulls(ofOld, isFirst ? 'wiped' : 'cleared');
  }

  async write({ logOut, put, deletes }: Batch): Promise<void> {
    const leftovers = this.#leftovers;
    const inNew = [...deletes.filter((key) => !isFormat1(key)), ...leftovers];
    const written = this.#new.write({ logOut, put, deletes: inNew });
    // With the link, so that other new tabs do not take it for an old tab's log-out and clear again.
    const cleared = logOut && this.#old.write({ logOut, put: new Map([[LINK, '']]), deletes: [] });
    // Both must have ended before a failure is told, or a repeat could not know which has been cleared.
    await Promise.allSettled([written, cleared]);
    await Promise.all([written, cleared]);
    if (this.#leftovers === leftovers) this.#leftovers = [];
    const isLinked = this.#old.known.has(LINK) && this.#new.known.has(LINK);
    // Nothing is known of either database before the first pull.
    if (put.size && !isLinked && !this.#isFirstPull && !this.#isLinking) void this.#link();

    const moved = deletes.filter((key) => isFormat1(key) && this.#old.known.has(key));
    if (moved.length) await this.#deleteFromOld(moved);
  }

  close(): void {
    this.#old.close();
    this.#new.close();
  }

  async #clearNew(): Promise<void> {
    const known = [...this.#new.known];
    try {
      await this.#new.write({ ...NOTHING, logOut: randomId() });
    } catch {
      this.#leftovers = known;
    }
  }

  #deleteFromOld(keys: readonly string[]): Promise<void> {
    const earlierNotices = [...this.#old.known].filter(isNotice);
    const put = new Map([[NOTICE + randomId(), NOTICE_TEXT]]);
    return this.#old.write({ put, deletes: [...keys, ...earlierNotices] });
  }

  async #isLinkBroken(ofNew: Pull): Promise<boolean> {
    if (ofNew.put.get(LINK) !== this.#old.epoch || this.#old.known.has(LINK)) return false;
    // Another tab may have made the link between our two reads.
    try {
      this.#unreturned.push(await this.#old.pull());
    } catch (error) {
      this.#new.rewind();
      throw error;
    }
    return !this.#old.known.has(LINK);
  }

  /** The first database before the second, so that no moment looks like a log-out. */
  async #link(): Promise<void> {
    this.#isLinking = true;
    try {
      if (!this.#old.known.has(LINK)) {
        await this.#old.write({ ...NOTHING, put: new Map([[LINK, '']]) });
      }
      await this.#new.write({ ...NOTHING, put: new Map([[LINK, String(this.#old.epoch)]]) });
    } catch {
      // The next write tries again.
    } finally {
      this.#isLinking = false;
    }
  }
}

function isNotice(key: string): boolean {
  return key.startsWith(NOTICE);
}

function wipeOf(pulls: readonly Pull[]): 'wiped' | undefined {
  return pulls.some(({ event }) => event === 'wiped') ? 'wiped' : undefined;
}

function joinPulls(pulls: readonly Pull[], event: Pull['event']): Pull {
  const deletes = pulls.flatMap((pull) => pull.deletes).filter((key) => !isNotice(key));
  const deleted = new Set(deletes);
  const put = pulls
    .flatMap((pull) => [...pull.put])
    .filter(([key]) => !isNotice(key) && !deleted.has(key));
  return { put: new Map(put), deletes, event };
}
