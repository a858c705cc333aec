// An old tab's log-out empties only the old database. If no new tab is open to hear of it, the next one
// must find that out. So both databases hold a record, the *link*. In the new one it has the old one's epoch.
//
// | the link is in the old | and in the new        | so                                           |
// | ---------------------- | --------------------- | -------------------------------------------- |
// | yes                    | yes                   | all is well                                  |
// | either                 | no                    | the next write makes it                      |
// | no                     | with the same epoch   | it is *broken*: an old tab has logged out    |
// | no                     | with another epoch    | the old one was deleted, which is no log-out |
import type { Pull } from '../storage';
import type { LoggedDatabase } from './logged-database';
import type { OldDatabase } from './old-database';

export const LINK = 'link';

export class Link {
  readonly #old: OldDatabase;
  readonly #new: LoggedDatabase;
  #isBeingMade = false;

  constructor(oldDatabase: OldDatabase, newDatabase: LoggedDatabase) {
    this.#old = oldDatabase;
    this.#new = newDatabase;
  }

  /** `ofNew` is all that the new database holds. */
  isBroken(ofNew: Pull): boolean {
    return !this.#old.hasLink && ofNew.put.get(LINK) === this.#old.epoch;
  }

  /** Does nothing if it is there. The old database comes first, so that no moment looks like a log-out. */
  async make(): Promise<void> {
    if (this.#isBeingMade || (this.#old.hasLink && this.#new.known.has(LINK))) return;
    this.#isBeingMade = true;
    try {
      if (!this.#old.hasLink) await this.#old.putLink();
      await this.#new.write({ put: new Map([[LINK, String(this.#old.epoch)]]), deletes: [] });
    } catch {
      // The next write tries again.
    } finally {
      this.#isBeingMade = false;
    }
  }
}
