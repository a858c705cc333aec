// Without Web Locks, all that tabs know of each other's saves is in the journal. That keeps two saves
// apart unless they begin in the same moment, and it cannot tell whether a tab is still there.
import type { Claim, Handle } from '../../store/port';
import { StillInFlightElsewhere } from '../journal/stored-save';
import { isInFlightElsewhere, markUnsure, savesOfOthers } from './orphans';
import { LONGEST_WAIT, type TurnParts, type Turns } from './turns';

const LOOK_EVERY = 50;

export class TurnsWithoutLocks<T extends object> implements Turns {
  readonly #parts: TurnParts<T>;
  #cancelWatch: (() => void) | undefined;
  #isOpen = true;

  constructor(parts: TurnParts<T>) {
    this.#parts = parts;
  }

  prepare(): undefined {
    this.#parts.reader.pullNow();
  }

  claim(handles: readonly Handle[], signal: AbortSignal): Claim {
    const { port, reader } = this.#parts;
    reader.pullNow();
    const mustWait = (): boolean =>
      this.#isOpen &&
      !signal.aborted &&
      handles.some((handle) => isInFlightElsewhere(port, handle));
    return {
      granted: mustWait() ? this.#waitWhile(mustWait) : undefined,
      release: () => undefined,
    };
  }

  obstacle(handle: Handle): unknown {
    return isInFlightElsewhere(this.#parts.port, handle) ? new StillInFlightElsewhere() : undefined;
  }

  /** The saver is called at once, so only a storage that writes at once has the attempt by then. */
  beforeSend(): undefined {
    const { mirror, journalLane } = this.#parts;
    if (mirror.connection.writeNow) journalLane.writeNow();
  }

  /** A save that is found at the start is taken for one from before a reload. A later one counts for a while. */
  watchOthers({ isRestore }: { isRestore: boolean }): undefined {
    const { port, mirror, reader, clock } = this.#parts;
    const handles = [...savesOfOthers(port, mirror).values()].flat();
    const ageOf = (handle: Handle): number =>
      Math.abs(clock.now() - mirror.journal.ledger.historyOf(handle).trail.sentAt);
    markUnsure(
      port,
      handles.filter((handle) => isRestore || ageOf(handle) >= LONGEST_WAIT),
    );

    this.#cancelWatch?.();
    const left = handles.filter((handle) => isInFlightElsewhere(port, handle));
    if (!left.length) return;
    const oldest = left.reduce((age, handle) => Math.max(age, ageOf(handle)), 0);
    const lookAgain = (): void => {
      reader.pullNow();
      this.watchOthers({ isRestore: false });
    };
    this.#cancelWatch = clock.after(Math.ceil(LONGEST_WAIT - oldest), lookAgain, false);
  }

  close(): void {
    this.#isOpen = false;
    this.#cancelWatch?.();
  }

  async #waitWhile(mustWait: () => boolean): Promise<void> {
    const { reader, clock } = this.#parts;
    for (let waited = 0; mustWait() && waited <= LONGEST_WAIT; waited += LOOK_EVERY) {
      await new Promise<void>((resolve) => clock.after(LOOK_EVERY, resolve, true));
      reader.pullNow();
    }
  }
}
