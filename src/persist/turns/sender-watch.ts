// A tab holds a lock of its own while it saves. If that lock is free and the journal still says that
// the tab is saving, the tab has closed, and its saves are unsure.
import type { Handle, Tick } from '../../store/port';
import type { Sharing } from '../storage';
import { Locks } from './locks';
import { markUnsure, savesOfOthers } from './orphans';
import type { TurnParts } from './turns';

export class SenderWatch<T extends object> {
  readonly #parts: TurnParts<T>;
  /** Not those of this tab's saves. An entry may name this very tab, whose lock must then be waited for. */
  readonly #locks: Locks;
  readonly #lockName: string;
  readonly #watched = new Set<string>();

  constructor(parts: TurnParts<T>, manager: LockManager, { lockName }: Sharing) {
    this.#parts = parts;
    this.#locks = new Locks(manager);
    this.#lockName = lockName;
  }

  lockOf(sender: string): string {
    return `${this.#lockName}:tab:${sender}`;
  }

  /** Watches the senders that are new in the journal. Resolves once it is known which are still there. */
  watchAll(): Promise<unknown> | undefined {
    const { port, mirror } = this.#parts;
    const senders = [...savesOfOthers(port, mirror).keys()];
    const looks = senders
      .filter((each) => !this.#watched.has(each))
      .map((each) => this.#watch(each));
    return looks.length ? Promise.all(looks) : undefined;
  }

  close(): void {
    this.#locks.releaseAll();
  }

  async #watch(sender: string): Promise<void> {
    const name = this.lockOf(sender);
    this.#watched.add(sender);
    if (await this.#locks.isFree(name)) return this.#takeOver(sender);
    const hold = this.#locks.hold(name, 'shared');
    void hold.granted.then(() => {
      hold.release();
      return this.#takeOver(sender);
    });
  }

  /** The sender has let go, because it has closed or because it is done. */
  async #takeOver(sender: string): Promise<void> {
    const { port, mirror } = this.#parts;
    const handles = savesOfOthers(port, mirror).get(sender) ?? [];
    if (handles.length) await this.#markUnanswered(sender, handles);
    this.#watched.delete(sender);
    if (!port.isDisposed()) void this.watchAll();
  }

  async #markUnanswered(sender: string, handles: readonly Handle[]): Promise<void> {
    const { port, mirror, reader } = this.#parts;
    const sentAtOf = (handle: Handle): Tick => mirror.journal.ledger.historyOf(handle).trail.sentAt;
    const sentAt = new Map(handles.map((handle) => [handle, sentAtOf(handle)]));
    const notSentAgain = (): Handle[] =>
      handles.filter((each) => sentAtOf(each) === sentAt.get(each));

    // If it is done, it has stored its answers.
    await reader.pull();
    if (!notSentAgain().length) return;
    // It may have begun another save since.
    if (!(await this.#locks.isFree(this.lockOf(sender)))) return;
    // Or begun and ended one, between that pull and that look.
    await reader.pull();
    markUnsure(port, notSentAgain());
  }
}
