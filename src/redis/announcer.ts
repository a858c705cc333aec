import { type CachePort, type Key, type KeyFilter, matches } from '../cache/port';
import type { Codec } from '../persist/codec';
import { toText } from '../persist/values';
import { type Invalidation, messageOf, NOTHING, textOfSave } from './notice';
import type { NoticeLog } from './notice-log';
import type { QueryTexts } from './query-texts';

// Past these, one invalidation of everything stands for them all.
const MOST_UNSENT = 100;
const MOST_SAVED_ROWS = 1000;

export interface AnnouncerParts<T extends object> {
  readonly cachePort: CachePort<T>;
  readonly codec: Codec<T>;
  readonly texts: QueryTexts;
  readonly log: NoticeLog;
  readonly publish: (message: string) => Promise<unknown>;
  readonly report: (action: string, error: unknown) => void;
}

/** Tells the other processes of this one's invalidations and saves. It keeps each until it is told. */
export class Announcer<T extends object> {
  readonly #parts: AnnouncerParts<T>;
  #filters: KeyFilter[] = [];
  #savedRows: T[] = [];
  #owesLogOut = false;
  #isSending = false;

  constructor(parts: AnnouncerParts<T>) {
    this.#parts = parts;
  }

  /** While so, Redis may hold results that this process knows to be outdated. */
  get isBehind(): boolean {
    return this.#isSending || this.#filters.length > 0 || this.#savedRows.length > 0;
  }

  invalidated(filter: KeyFilter): void {
    this.#filters.push(filter);
    this.#bound();
  }

  saved(rows: readonly T[]): void {
    this.#savedRows = this.#savedRows.concat(rows);
    this.#bound();
  }

  loggedOut(): void {
    this.#owesLogOut = true;
    this.#invalidateEverything();
  }

  /** One call at a time. If it rejects, the next call sends what is left. */
  async send(): Promise<void> {
    const rows = this.#savedRows.splice(0);
    const filters = this.#filters.splice(0);
    const logsOut = this.#owesLogOut;
    this.#isSending = rows.length > 0 || filters.length > 0;
    try {
      if (rows.length) await this.#sendSave(rows);
      rows.length = 0;
      while (filters.length) {
        await this.#sendInvalidation(filters[0]);
        filters.shift();
      }
    } finally {
      this.#isSending = false;
      this.#filters.unshift(...filters);
      this.saved(rows);
    }
    if (logsOut) await this.#eraseTraces();
  }

  async #sendSave(rows: readonly T[]): Promise<void> {
    const { cachePort, codec, log, publish } = this.#parts;
    const text = tryTo(() => textOfSave(cachePort.store, codec, rows));
    if (text === undefined) return this.#sendInvalidation([]);
    await log.append(text);
    await publish(messageOf(NOTHING));
  }

  async #sendInvalidation(filter: KeyFilter): Promise<void> {
    const { cachePort, codec, texts, log, publish, report } = this.#parts;
    const held = [...cachePort.queries()].map(({ key }) => key);
    const keys = [...(await texts.keys()), ...held]
      // A function may throw at a key that only another process uses.
      .filter((key) => tryTo(() => matches(filter, key)) ?? true)
      .filter(isStorable);
    const isPrefix = typeof filter !== 'function' && isStorable(filter);
    const invalidation: Invalidation = isPrefix ? { prefix: filter } : { keys };

    await log.append(codec.encode(1, invalidation));
    // The log has made them misses, so a text on a node that is away holds up nothing.
    await texts
      .delete(isPrefix ? [...keys, filter] : keys)
      .catch((error: unknown) => report('delete a query from', error));
    await publish(messageOf(invalidation));
  }

  async #eraseTraces(): Promise<void> {
    const { texts, log, report } = this.#parts;
    this.#owesLogOut = false;
    try {
      await log.cut();
      await texts.deleteUnindexed();
    } catch (error) {
      report('delete a query from', error);
    }
  }

  #bound(): void {
    const isTooMuch =
      this.#filters.length > MOST_UNSENT || this.#savedRows.length > MOST_SAVED_ROWS;
    if (isTooMuch) this.#invalidateEverything();
  }

  #invalidateEverything(): void {
    this.#filters = [[]];
    this.#savedRows = [];
  }
}

/** A key that holds a function, say, is in no other process's results. */
function isStorable(key: Key): boolean {
  return tryTo(() => toText(key)) !== undefined;
}

function tryTo<R>(action: () => R): R | undefined {
  try {
    return action();
  } catch {
    return undefined;
  }
}
