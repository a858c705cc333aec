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
import { StillInFlightElsewhere } from '../journal/stored-save';
import { isFormat1 } from '../keys';
import type { Sharing } from '../storage';
import { canonicalText } from '../values';
import { type Lock, LockSet } from './lock-set';
import { Locks } from './locks';
import { markUnsure } from './orphans';
import { SenderWatch } from './sender-watch';
import { inTime, needsSending, type TurnParts, type Turns } from './turns';

export class TurnsWithLocks<T extends object> implements Turns {
  readonly #parts: TurnParts<T>;
  readonly #locks: Locks;
  readonly #sharing: Sharing;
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
    const { port, clock } = this.#parts;
    const handles = all.filter((handle) => needsSending(port, handle));
    const held = new LockSet(this.#locks, clock, signal);
    return {
      granted: handles.length ? this.#acquire(handles, held) : undefined,
      release: () => (held.isEmpty ? undefined : this.#releaseOnceStored(held)),
    };
  }

  obstacle(handle: Handle): unknown {
    const recordKeys = [...this.#parts.mirror.journal.ledger.entriesOf(handle).keys()];
    const isInOldTabs = recordKeys.some(isFormat1);
    const needed = [this.#lockOf(handle), ...(isInOldTabs ? [this.#sharing.lockName] : [])];
    const hasAll = needed.every((name) => this.#locks.isGranted(name));
    return hasAll ? undefined : new StillInFlightElsewhere();
  }

  /** The key of an attempt must be stored before its request leaves. */
  beforeSend(): Promise<unknown> {
    return inTime(this.#parts.clock, this.#parts.journalLane.flush());
  }

  watchOthers(): Promise<unknown> | undefined {
    return this.#senders.watchAll();
  }

  close(): void {
    this.#locks.releaseAll();
    this.#senders.close();
  }

  async #acquire(handles: readonly Handle[], held: LockSet): Promise<void> {
    const { port, mirror, reader, clock } = this.#parts;
    let wanted: Lock[] = [
      { name: this.#senders.lockOf(mirror.keyMaker.writer), mode: 'exclusive' },
      { name: this.#sharing.lockName, mode: 'shared' },
      ...this.#locksOf(handles),
    ];
    while (wanted.length && !held.signal.aborted) {
      await held.acquire(wanted);
      if (reader.isRestored) await inTime(clock, reader.pull());
      // What the pull brings may give an entity another key, and so another lock.
      wanted = this.#locksOf(handles).filter((lock) => !held.hasAskedFor(lock));
    }
    // Whoever sent these no longer holds their locks.
    const claimed = handles.filter((handle) => this.#locks.isGranted(this.#lockOf(handle)));
    markUnsure(port, claimed);
  }

  /** On a full disk the locks stay, as nothing else could tell other tabs of the answer. */
  #releaseOnceStored(held: LockSet): Promise<unknown> {
    const { journalLane, clock } = this.#parts;
    const { lag } = this.#sharing;
    const release = (): void => held.release();
    void journalLane.whenWritten().then(() => (lag ? clock.after(lag, release, false) : release()));
    return inTime(clock, journalLane.flush());
  }

  /** In one order in all tabs, so that no two wait for each other. */
  #locksOf(handles: readonly Handle[]): Lock[] {
    const names = new Set(handles.map((handle) => this.#lockOf(handle)));
    return [...names].sort().map((name) => ({ name, mode: 'exclusive' }));
  }

  #lockOf(handle: Handle): string {
    const { port, mirror } = this.#parts;
    const { keying } = port;
    // Where only the whole entity is known to identify it, an edit must not change the name.
    const stable = port.original(handle) ?? mirror.journal.ledger.historyOf(handle).trail.origin;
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
