// The database of format 1, which tabs of the first release may be using at the same time.
import { type Pull, randomId } from '../storage';
import { LINK } from './link';
import { LoggedDatabase } from './logged-database';

/**
 * An old tab takes a record that goes for a deleted entity, unless one that it cannot read comes in
 * the same write. Then it keeps showing its edits, and no longer sends its creates.
 */
const NOTICE = 'entity:moved-';
const NOTICE_TEXT = '{"format":2}';

export class OldDatabase {
  readonly #database: LoggedDatabase;
  /** What has been read and not yet taken. If the new database then fails, it waits for the next pull. */
  readonly #pulls: Pull[] = [];

  constructor(name: string, onChange: () => void) {
    this.#database = new LoggedDatabase(name, onChange);
  }

  get epoch(): unknown {
    return this.#database.epoch;
  }

  get hasLink(): boolean {
    return this.#database.known.has(LINK);
  }

  async read(): Promise<void> {
    this.#pulls.push(await this.#database.pull());
  }

  /** All that has been read since the last call. Only an old tab's log-out counts as `cleared`. */
  takePull(): Pull {
    const pulls = this.#pulls.splice(0);
    const deleted = new Set(pulls.flatMap((pull) => pull.deletes).filter((key) => !isNotice(key)));
    const put = pulls
      .flatMap((pull) => [...pull.put])
      .filter(([key]) => !isNotice(key) && !deleted.has(key));
    return { put: new Map(put), deletes: [...deleted], event: eventOf(pulls) };
  }

  /** With the link, so that other new tabs do not take it for an old tab's log-out and clear again. */
  clear(logOut: string): Promise<void> {
    return this.#database.write({ logOut, put: new Map([[LINK, '']]), deletes: [] });
  }

  putLink(): Promise<void> {
    return this.#database.write({ put: new Map([[LINK, '']]), deletes: [] });
  }

  /** For records whose successors are in the new database. */
  async delete(keys: readonly string[]): Promise<void> {
    const { known } = this.#database;
    const moved = keys.filter((key) => known.has(key));
    if (!moved.length) return;
    const earlierNotices = [...known].filter(isNotice);
    const put = new Map([[NOTICE + randomId(), NOTICE_TEXT]]);
    await this.#database.write({ put, deletes: [...moved, ...earlierNotices] });
  }

  close(): void {
    this.#database.close();
  }
}

function eventOf(pulls: readonly Pull[]): Pull['event'] {
  if (pulls.some(({ event, put }) => event === 'cleared' && !put.has(LINK))) return 'cleared';
  return pulls.some(({ event }) => event === 'wiped') ? 'wiped' : undefined;
}

function isNotice(key: string): boolean {
  return key.startsWith(NOTICE);
}
