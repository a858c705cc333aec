// A save claims its entities, with a Web Lock for each. It then reads what other tabs have written,
// stores its attempt, sends, and stores the answer before it lets go. So no tab sends what another
// has sent. A tab that closes loses its locks, which is how the others know that its saves are unsure.
//
// | a save holds               | mode      | so that                                           |
// | -------------------------- | --------- | ------------------------------------------------- |
// | `<name>:tab:<writer>`      | exclusive | others can tell that this tab is still there      |
// | `<name>`                   | shared    | no tab of the first release saves meanwhile       |
// | `<name>:entity:<key>` each | exclusive | no other tab sends the same entity                |
import type { Claim, Handle } from '../../store/port';
import { StillInFlightElsewhere } from '../journal/shared-save';
import { isFormat1 } from '../keys';
import type { Sharing } from '../storage';
import { canonicalText } from '../values';
import { type Hold, Locks } from './locks';
import { markUnsure } from './orphans';
import { SenderWatch } from './sender-watch';
import { inTime, LONGEST_WAIT, needsSending, type TurnParts, type Turns } from './turns';

/** Once the longest wait is over, the locks that are free still get this long to be granted. */
const GRACE = 250;

export class TurnsWithLocks<T extends object> implements Turns {
  readonly #parts: TurnParts<T>;
  readonly #locks: Locks;
  readonly #sharing: Sharing;
  readonly #aborts = new WeakMap<AbortSignal, Promise<unknown>>();
  readonly #senders: SenderWatch<T>;

  constructor(parts: TurnParts<T>, manager: LockManager, sharing: Sharing) {
    this.#parts = parts;
    this.#locks = new Locks(manager);
    this.#sharing = sharing;
    this.#senders = new SenderWatch(parts, manager, sharing);
  }

  prepare(): Promise<unknown> {
    return inTime(this.#parts.clock, this.#parts.reader.pull());
  }

  claim(all: readonly Handle[], signal: AbortSignal): Claim {
    const { port, journal, clock } = this.#parts;
    const handles = all.filter((handle) => needsSending(port, handle));
    const holds: Hold[] = [];
    const letGo = (): void => holds.forEach((hold) => hold.release());
    const { lag } = this.#sharing;
    return {
      granted: handles.length ? this.#acquire(handles, holds, signal) : undefined,
      release: () => {
        if (!holds.length) return undefined;
        // On a full disk the claim stays, as nothing else could tell other tabs of the answer.
        void journal.whenWritten().then(() => (lag ? clock.after(lag, letGo, false) : letGo()));
        return inTime(clock, journal.flush());
      },
    };
  }

  obstacle(handle: Handle): unknown {
    const isInOldTabs = [...this.#parts.mirror.ledger.entriesOf(handle).keys()].some(isFormat1);
    const needed = [this.#lockOf(handle), ...(isInOldTabs ? [this.#sharing.lockName] : [])];
    return needed.every((name) => this.#locks.isGranted(name))
      ? undefined
      : new StillInFlightElsewhere();
  }

  /** The key of an attempt must be stored before its request leaves. */
  beforeSend(): Promise<unknown> {
    return inTime(this.#parts.clock, this.#parts.journal.flush());
  }

  watchOthers(): Promise<unknown> | undefined {
    return this.#senders.watchAll();
  }

  close(): void {
    this.#locks.releaseAll();
    this.#senders.close();
  }

  async #acquire(handles: readonly Handle[], holds: Hold[], signal: AbortSignal): Promise<void> {
    const { port, mirror, reader, clock } = this.#parts;
    const asked = new Set<string>();
    const hold = (name: string): Promise<void> => {
      // Tabs of the first release save under the store's own lock, and know of no other.
      const each = this.#locks.hold(name, name === this.#sharing.lockName ? 'shared' : 'exclusive');
      asked.add(name);
      holds.push(each);
      return each.granted;
    };
    const missing = (): string[] =>
      [...new Set(handles.map((handle) => this.#lockOf(handle)))]
        .filter((name) => !asked.has(name))
        .sort();

    let names = [this.#senders.lockOf(mirror.keys.writer), this.#sharing.lockName, ...missing()];
    // What the pull brings may give an entity another key, and so another lock.
    while (names.length && !signal.aborted) {
      await Promise.race([this.#holdInTurn(names, hold, signal), this.#whenAborted(signal)]);
      if (reader.isRestored) await inTime(clock, reader.pull());
      names = missing();
    }
    // Whoever sent these no longer holds their locks.
    markUnsure(
      port,
      handles.filter((handle) => this.#locks.isGranted(this.#lockOf(handle))),
    );
  }

  /** In one order in all tabs, so that no two wait for each other. */
  async #holdInTurn(
    names: readonly string[],
    hold: (name: string) => Promise<void>,
    signal: AbortSignal,
  ): Promise<void> {
    const unasked = names.toReversed();
    const askInTurn = async (): Promise<void> => {
      while (unasked.length && !signal.aborted) await hold(unasked.pop() as string);
    };
    const hasAll = await this.#endsWithin(LONGEST_WAIT, askInTurn());
    if (hasAll || signal.aborted) return;
    // One lock hangs, and must not hold up the entities after it. This wait ends, so it needs no order.
    const rest = unasked.splice(0).reverse();
    await this.#endsWithin(GRACE, Promise.all(rest.map(hold)));
  }

  /** One listener for all the entities of a save. */
  #whenAborted(signal: AbortSignal): Promise<unknown> {
    const aborted =
      this.#aborts.get(signal) ??
      new Promise((resolve) => signal.addEventListener('abort', resolve));
    this.#aborts.set(signal, aborted);
    return aborted;
  }

  #endsWithin(delay: number, work: Promise<unknown>): Promise<boolean> {
    return new Promise((resolve) => {
      const cancel = this.#parts.clock.after(delay, () => resolve(false), false);
      void work.then(() => {
        cancel();
        resolve(true);
      });
    });
  }

  #lockOf(handle: Handle): string {
    const { port, mirror } = this.#parts;
    const { keying } = port;
    // Where only the whole entity is known to identify it, an edit must not change the name.
    const stable = port.original(handle) ?? mirror.ledger.get(handle)?.trail.origin;
    const key = keying.isOpaque ? stable : keying.brief(port.keysOf(handle)[0] ?? {});
    return `${this.#sharing.lockName}:entity:${textOf(key)}`;
  }
}

function textOf(key: unknown): string {
  try {
    return canonicalText(key);
  } catch {
    // Then no other tab has it either.
    return '';
  }
}
