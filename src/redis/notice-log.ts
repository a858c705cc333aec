// The notices of a namespace, in one order for all processes: a Redis stream, and a copy of it here.
//
// A stored result names the last entry that its writer had applied. It is a hit only if that entry
// is still in the log, and no later one outdates it. So no clocks are compared, a late write does no
// harm, and a log that was cut or lost gives misses.
import type { Redis } from './client';
import type { Notice } from './notice';

const MOST_ENTRIES = 1000;
const A_DAY = 86_400_000;

// Gives the log its first entry, and returns all. ARGV holds the lifetime of a new log.
const OPEN = `
if redis.call('XLEN', KEYS[1]) == 0 then
  redis.call('XADD', KEYS[1], '*', 'start', '')
  redis.call('PEXPIRE', KEYS[1], ARGV[1])
end
return redis.call('XRANGE', KEYS[1], '-', '+')`;

// A log with a notice never expires, as a result that names no entry would then be a hit again.
const APPEND = `
redis.call('XADD', KEYS[1], 'MAXLEN', ARGV[1], '*', ARGV[2], ARGV[3])
redis.call('PERSIST', KEYS[1])`;

const KEEP_FOR = `
local left = redis.call('PTTL', KEYS[1])
if ARGV[1] == 'Infinity' then redis.call('PERSIST', KEYS[1])
elseif left >= 0 and left < tonumber(ARGV[1]) then redis.call('PEXPIRE', KEYS[1], ARGV[1]) end`;

type StreamEntry = [id: string, [sender: string, text: string]];

interface Entry {
  readonly id: string;
  readonly sender: string;
  /** Undefined for the entry that starts a log. */
  readonly notice: Notice | undefined;
}

export interface NoticeLogParts {
  readonly redis: Redis;
  readonly key: string;
  /** The name under which this process appends. */
  readonly sender: string;
  readonly read: (text: string) => Notice;
  /** Gets the new notices of other processes. The first read gives all that the log has. */
  readonly apply: (notices: readonly Notice[], isFirstRead: boolean) => void;
  /** Some notices are gone from the log before they were read. */
  readonly missed: () => void;
}

export class NoticeLog {
  readonly #parts: NoticeLogParts;
  #entries: readonly Entry[] = [];
  #reading: Promise<unknown> = Promise.resolve();
  #nextRead: Promise<void> | undefined;

  constructor(parts: NoticeLogParts) {
    this.#parts = parts;
  }

  /** The id of the last entry that has been applied. */
  get position(): string | undefined {
    return this.#entries.at(-1)?.id;
  }

  /** The notices after a position or, with none, ever. Undefined if the log cannot tell. */
  since(position: string | undefined): Notice[] | undefined {
    const index = this.#entries.findLastIndex(({ id, notice }) =>
      position === undefined ? !notice : id === position,
    );
    if (index < 0) return undefined;
    return this.#entries.slice(index + 1).flatMap(({ notice }) => notice ?? []);
  }

  /** Resolves after a read that began later than this call. Calls that wait share one read. */
  catchUp(): Promise<void> {
    if (this.#nextRead) return this.#nextRead;
    const read = this.#reading.then(() => {
      this.#nextRead = undefined;
      return this.#read();
    });
    this.#nextRead = read;
    this.#reading = read.catch(() => {});
    return read;
  }

  append(text: string): Promise<void> {
    const { redis, key, sender } = this.#parts;
    return redis.script(APPEND, key, [String(MOST_ENTRIES), sender, text]);
  }

  /** Has the log last as long as a result that names one of its entries. */
  keepFor(lifetime: number): Promise<void> {
    return this.#parts.redis.script(KEEP_FOR, this.#parts.key, [String(lifetime)]);
  }

  /** Forgets the keys and identities in all entries but the last. */
  async cut(): Promise<void> {
    await this.catchUp();
    await this.#parts.redis.command('XTRIM', this.#parts.key, 'MAXLEN', '1');
  }

  async #read(): Promise<void> {
    const { redis, key, missed } = this.#parts;
    const { position } = this;
    if (position !== undefined) {
      const [first, ...rest] = await redis.command<StreamEntry[]>('XRANGE', key, position, '+');
      if (first?.[0] === position) return this.#add(rest, false);
    }
    const all = await redis.script<StreamEntry[]>(OPEN, key, [String(A_DAY)]);
    if (position === undefined) return this.#add(all, true);
    this.#entries = all.map((entry) => this.#entryOf(entry));
    missed();
  }

  #add(streamEntries: readonly StreamEntry[], isFirstRead: boolean): void {
    if (!streamEntries.length) return;
    const added = streamEntries.map((entry) => this.#entryOf(entry));
    this.#entries = [...this.#entries, ...added].slice(-MOST_ENTRIES);
    const foreign = added.filter(({ sender }) => sender !== this.#parts.sender);
    this.#parts.apply(
      foreign.flatMap(({ notice }) => notice ?? []),
      isFirstRead,
    );
  }

  #entryOf([id, [sender, text]]: StreamEntry): Entry {
    return { id, sender, notice: sender === 'start' ? undefined : this.#parts.read(text) };
  }
}
