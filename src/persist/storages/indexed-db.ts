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

const NOTHING = { clears: false, put: new Map<string, string>(), deletes: [] };

class IndexedDbConnection implements Connection {
  readonly isLive = true;
  readonly sharing: Sharing;
  readonly #old: LoggedDatabase;
  readonly #new: LoggedDatabase;
  /** What the old database has given while the new one failed. It cannot be pulled again. */
  #unreturned: Pull[] = [];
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
    const pull = await this.#new.pull();
    const olds = this.#unreturned.splice(0);
    const isFirst = this.#isFirstPull;
    this.#isFirstPull = false;

    const isOldLogOut = isFirst
      ? pull.put.get(LINK) === this.#old.epoch && !(await this.#isLinked(olds))
      : olds.some(({ event, put }) => event === 'cleared' && !put.has(LINK));
    // Should this fail, the next start finds the link missing and clears again.
    if (isOldLogOut) await this.#new.write({ ...NOTHING, clears: true }).catch(() => {});

    const pulls = isOldLogOut ? olds : [...olds, pull];
    const deletes = pulls.flatMap((each) => each.deletes);
    const gone = new Set(deletes);
    const put = pulls
      .flatMap((each) => [...each.put])
      .filter(([key]) => !key.startsWith(NOTICE) && !gone.has(key));
    const isWiped = olds.some(({ event }) => event === 'wiped');
    const event =
      isOldLogOut && !isFirst ? 'cleared' : (pull.event ?? (isWiped ? 'wiped' : undefined));
    return { put: new Map(put), deletes: deletes.filter((key) => !key.startsWith(NOTICE)), event };
  }

  async write({ clears, put, deletes }: Batch): Promise<void> {
    const written = this.#new.write({
      clears,
      put,
      deletes: deletes.filter((key) => !isFormat1(key)),
    });
    // With the link, so that other new tabs do not take it for an old tab's log-out and clear again.
    const cleared = clears && this.#old.write({ clears, put: new Map([[LINK, '']]), deletes: [] });
    await Promise.all([written, cleared]);
    const isLinked = this.#old.known.has(LINK) && this.#new.known.has(LINK);
    // Nothing is known of either database before the first pull.
    if (put.size && !isLinked && !this.#isFirstPull && !this.#isLinking) void this.#link();

    const moved = deletes.filter((key) => isFormat1(key) && this.#old.known.has(key));
    if (!moved.length) return;
    const notices = [...this.#old.known].filter((key) => key.startsWith(NOTICE));
    const notice = new Map([[NOTICE + randomId(), NOTICE_TEXT]]);
    await this.#old.write({ clears: false, put: notice, deletes: [...moved, ...notices] });
  }

  close(): void {
    this.#old.close();
    this.#new.close();
  }

  /** Looks a second time, as another tab may have made the link between our two reads. */
  async #isLinked(olds: Pull[]): Promise<boolean> {
    if (!this.#old.known.has(LINK)) olds.push(await this.#old.pull());
    return this.#old.known.has(LINK);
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
